package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// HMACKey is a shared key for message authentication, kept in a Secret with
// key, key.id and keys.json. The HMAC key is the bytes of "key" as they stand.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:shortName=cwhk,categories=certwright
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Secret",type=string,JSONPath=`.status.secretName`
// +kubebuilder:printcolumn:name="Key",type=string,JSONPath=`.status.keyID`
// +kubebuilder:printcolumn:name="Rotation",type=string,JSONPath=`.status.rotation.phase`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Message",type=string,priority=1,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:validation:XValidation:rule="(has(self.spec.secretName) ? self.spec.secretName : self.metadata.name) == (has(oldSelf.spec.secretName) ? oldSelf.spec.secretName : self.metadata.name)",message="secretName cannot change, since that would leave the key behind; put it back, or create another HMACKey",fieldPath=".spec.secretName"
type HMACKey struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// The key that is wanted. Every field is optional.
	// +kubebuilder:default={}
	Spec HMACKeySpec `json:"spec,omitempty"`
	// The key that the Secret holds.
	// +kubebuilder:default={"observedGeneration":-1}
	Status HMACKeyStatus `json:"status,omitzero"`
}

// HMACKeySpec describes an HMAC key.
// +kubebuilder:validation:XValidation:rule="(has(self.hash) ? self.hash : 'sha256') == (has(oldSelf.hash) ? oldSelf.hash : 'sha256')",message="hash cannot change, since signers and verifiers would disagree; put it back, or create another HMACKey",fieldPath=".hash"
type HMACKeySpec struct {
	// The hash that the key is used with. Defaults to sha256; sha1 and md5 are
	// for old peers. Immutable.
	// +kubebuilder:validation:Enum=sha256;sha384;sha512;sha512-224;sha512-256;sha1;md5
	Hash string `json:"hash,omitempty"`
	// How many random bytes a key has. Defaults to the hash's output size. A
	// change applies from the next rotation.
	// +kubebuilder:validation:Minimum=16
	// +kubebuilder:validation:Maximum=1024
	Length int32 `json:"length,omitempty"`
	// The alphabet that a key's bytes are written in: Hex (the default), Base64,
	// Base64URL, or Raw for programs that read the file. Never decode the key.
	// A change applies from the next rotation.
	// +kubebuilder:validation:Enum=Hex;Base64;Base64URL;Raw
	Encoding string `json:"encoding,omitempty"`
	// Take the first key from another Secret. It is read once, byte for byte.
	Import *HMACImport `json:"import,omitempty"`
	// When and how fast the key is replaced.
	Rotation *HMACRotation `json:"rotation,omitempty"`

	// The Secret that holds the key. Defaults to the object's name. Immutable.
	SecretName ObjectName `json:"secretName,omitempty"`
	// Labels and annotations for the Secret.
	SecretTemplate *SecretTemplate `json:"secretTemplate,omitempty"`
	// Whether the Secret goes when the HMACKey is deleted: Retain (the default)
	// or Delete.
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`
	// Never start afresh: while the Secret is missing, report SourceNotFound and
	// wait for it. Set it in Git, where resources may arrive before a restore.
	RequireExistingKey bool `json:"requireExistingKey,omitempty"`

	// Keys of this object that were stolen, as status.keyID shows them. Whenever
	// one is found in the Secret, it and every key beside it are replaced at
	// once, which fails messages.
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MaxLength=128
	CompromisedKeys *[]string `json:"compromisedKeys,omitempty"`
}

// HMACImport names an existing key in the same namespace.
type HMACImport struct {
	// The name of the Secret.
	// +required
	SecretName ObjectName `json:"secretName"`
	// The key within its data. Defaults to "key".
	// +kubebuilder:validation:MaxLength=253
	Key string `json:"key,omitempty"`
}

// HMACRotation sets the schedule and the waits of a rotation.
type HMACRotation struct {
	// How old a key gets before the next one is made. Without it, keys are
	// replaced only through the annotation certwright.io/rotate.
	// +kubebuilder:validation:XValidation:rule="self.matches('[1-9]')",message="every must be at least 1s; leave it out to rotate only on demand"
	Every Duration `json:"every,omitempty"`
	// How long the next key is in keys.json before it signs. Every workload must
	// reread its files within this time. Defaults to 10m.
	Propagation Duration `json:"propagation,omitempty"`
	// How long an old key stays in keys.json after it stops signing. Keep it at
	// least as long as propagation. Defaults to 24h.
	Overlap Duration `json:"overlap,omitempty"`
	// Which pods each phase waits for, and how long.
	Pods *RotationPods `json:"pods,omitempty"`
}

// HMACKeyStatus describes an HMAC key, without revealing it.
type HMACKeyStatus struct {
	Status `json:",inline"`
	// The identifier of the key that signs, as in key.id.
	KeyID string `json:"keyID,omitempty"`
	// The last 32 keys that have left the Secret. No restore brings one back.
	RetiredKeys []RetiredKey `json:"retiredKeys,omitempty"`
	// When the next scheduled rotation starts.
	RenewalTime *metav1.Time `json:"renewalTime,omitempty"`
	// The rotation under way, if any.
	Rotation *RotationStatus `json:"rotation,omitempty"`
	// The first 20 workloads that cannot be restarted, or that a rotation has gone
	// on without, until each is mended or gone. Their messages may fail.
	Blocked []BlockedDependant `json:"blocked,omitempty"`
}

// HMACKeyList is a list of HMACKey objects.
// +kubebuilder:object:root=true
type HMACKeyList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []HMACKey `json:"items"`
}
