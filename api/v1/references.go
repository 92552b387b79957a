package v1

// Duration is a length of time: whole numbers with the units s, m, h, d, w and
// y, such as 90d or 1h30m. A year is 365.25 days, rounded down to whole days.
// +kubebuilder:validation:MaxLength=32
// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]+[smhdwy])+$')",message="write whole numbers with the units s, m, h, d, w or y, like 90d or 1h30m"
type Duration string

// ObjectName is the name of a Kubernetes object.
// +kubebuilder:validation:MaxLength=253
// +kubebuilder:validation:XValidation:rule="self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')",message="write a Kubernetes name: lower-case letters, digits, '-' and '.', with no namespace in front"
type ObjectName string

// Subject is a distinguished name, written "/C=US/O=ACME/CN=web" or
// "C=US, O=ACME, CN=web". Both forms are encoded in the order written.
// +kubebuilder:validation:MaxLength=4096
// +kubebuilder:validation:XValidation:rule="size(self) == 0 || self.contains('=')",message="name each attribute, like CN=web or /O=ACME/CN=web"
type Subject string

// KeyAlgorithm is a kind and size of key.
// +kubebuilder:validation:Enum=ECDSA-P256;ECDSA-P384;ECDSA-P521;RSA-2048;RSA-3072;RSA-4096;Ed25519;Ed448
type KeyAlgorithm string

// DeletionPolicy says what becomes of a Secret when its object is deleted.
// +kubebuilder:validation:Enum=Retain;Delete
type DeletionPolicy string

// The deletion policies.
const (
	Retain DeletionPolicy = "Retain"
	Delete DeletionPolicy = "Delete"
)

// IssuerReference names a CertificateAuthority.
type IssuerReference struct {
	// The name of the CertificateAuthority.
	// +required
	Name ObjectName `json:"name"`
	// Its namespace. Defaults to this object's own. An authority in another
	// namespace must allow this one in its policy.
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:XValidation:rule="self.matches('^([a-z0-9]([-a-z0-9]*[a-z0-9])?)?$')",message="write one namespace's name: lower-case letters, digits and '-'"
	Namespace string `json:"namespace,omitempty"`
}

// SecretKeyReference names one value of a Secret in the same namespace.
type SecretKeyReference struct {
	// The name of the Secret.
	// +required
	Name ObjectName `json:"name"`
	// The key within its data.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	Key string `json:"key"`
}

// FileNames gives files more names: each key is a new name, and its value is the
// file whose content it has.
// +kubebuilder:validation:MaxProperties=32
type FileNames map[string]string

// OtherName is an alternative name of a kind that an OID identifies.
type OtherName struct {
	// Its dotted OID, such as 1.3.6.1.4.1.311.20.2.3 for a user principal name.
	// +required
	// +kubebuilder:validation:MaxLength=256
	OID string `json:"oid"`
	// Its value, which is encoded as a UTF8String.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=1024
	UTF8Value string `json:"utf8Value"`
}

// OfferedNames are patterns for [OtherName]s. It is pointed to as [FileNames] is.
// +kubebuilder:validation:MaxItems=256
type OfferedNames []OtherName

// SecretTemplate is metadata to put on a Secret. What others put there is kept.
type SecretTemplate struct {
	// Labels for the Secret. The prefix certwright.io/ is reserved.
	// +kubebuilder:validation:MaxProperties=64
	Labels map[string]string `json:"labels,omitempty"`
	// Annotations for the Secret. The prefix certwright.io/ is reserved.
	// +kubebuilder:validation:MaxProperties=64
	Annotations map[string]string `json:"annotations,omitempty"`
}
