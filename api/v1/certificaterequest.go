package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// CertificateRequest asks for a certificate. A Secret with tls.crt, tls.key and
// ca.crt is kept issued and renewed for as long as the request exists.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:shortName=cwcr,categories=certwright
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Issuer",type=string,JSONPath=`.status.issuer`
// +kubebuilder:printcolumn:name="Secret",type=string,JSONPath=`.status.secretName`
// +kubebuilder:printcolumn:name="Expires",type=string,JSONPath=`.status.notAfter`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Message",type=string,priority=1,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:validation:XValidation:rule="has(self.spec.issuerRef) != (has(self.spec.selfSigned) && self.spec.selfSigned)",message="set exactly one of issuerRef and selfSigned: true",fieldPath=".spec"
// +kubebuilder:validation:XValidation:rule="has(self.spec.dnsNames) || has(self.spec.subject) || has(self.spec.ipAddresses) || has(self.spec.emailAddresses) || has(self.spec.uris) || has(self.spec.csr) || has(self.spec.csrRef) || has(self.spec.otherNames)",message="the certificate would name nobody; set subject, dnsNames, ipAddresses, emailAddresses, uris, otherNames or a CSR",fieldPath=".spec"
type CertificateRequest struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// The certificate that is wanted.
	// +kubebuilder:default={}
	Spec CertificateRequestSpec `json:"spec,omitempty"`
	// The certificate that the Secret holds.
	// +kubebuilder:default={"observedGeneration":-1}
	Status CertificateRequestStatus `json:"status,omitzero"`
}

// CertificateRequestSpec describes a certificate.
// +kubebuilder:validation:XValidation:rule="!(has(self.privateKey) && (has(self.csr) || has(self.csrRef) || has(self.publicKey)) || has(self.csr) && (has(self.csrRef) || has(self.publicKey)) || has(self.csrRef) && has(self.publicKey))",message="set at most one of privateKey, csr, csrRef and publicKey; with none, a key is generated"
// +kubebuilder:validation:XValidation:rule="!(has(self.selfSigned) && self.selfSigned && (has(self.csr) || has(self.csrRef) || has(self.publicKey)))",message="selfSigned needs the private key; remove csr, csrRef and publicKey, or use issuerRef"
type CertificateRequestSpec struct {
	// The authority that signs. Set this or selfSigned.
	IssuerRef *IssuerReference `json:"issuerRef,omitempty"`
	// Sign the certificate with its own key, instead of naming an issuer.
	SelfSigned bool `json:"selfSigned,omitempty"`

	// The subject, such as "CN=web" or "/O=ACME/CN=web". Defaults to the CSR's,
	// or else to CN=<the first DNS name> if that fits in 64 bytes.
	Subject Subject `json:"subject,omitempty"`
	// DNS names, which may be wildcards or internationalised. Any name in the
	// spec, of any kind, replaces all of a CSR's.
	// +kubebuilder:validation:MaxItems=1000
	// +kubebuilder:validation:items:MaxLength=254
	// +kubebuilder:validation:items:XValidation:rule="!isIP(self)",message="this is an IP address; move it to ipAddresses"
	// +kubebuilder:validation:items:XValidation:rule="!self.contains('://')",message="this is a URL; move it to uris, or keep only its host"
	DNSNames []string `json:"dnsNames,omitempty"`
	// IPv4 and IPv6 addresses.
	// +kubebuilder:validation:MaxItems=1000
	// +kubebuilder:validation:items:MaxLength=64
	// +kubebuilder:validation:items:XValidation:rule="self.matches('^[][0-9a-fA-F:. ]+$')",message="write one address, like 10.0.0.1 or 2001:db8::1; a host name goes in dnsNames"
	IPAddresses []string `json:"ipAddresses,omitempty"`
	// E-mail addresses.
	// +kubebuilder:validation:MaxItems=1000
	// +kubebuilder:validation:items:MaxLength=254
	// +kubebuilder:validation:items:XValidation:rule="self.contains('@')",message="write an address like ops@acme.example"
	EmailAddresses []string `json:"emailAddresses,omitempty"`
	// Absolute URIs, such as SPIFFE IDs.
	// +kubebuilder:validation:MaxItems=1000
	// +kubebuilder:validation:items:MaxLength=2048
	// +kubebuilder:validation:items:XValidation:rule="self.contains(':')",message="write an absolute URI, like spiffe://acme.internal/web"
	URIs []string `json:"uris,omitempty"`
	// Names of other kinds. Under a policy, the template must offer each.
	// +kubebuilder:validation:MaxItems=100
	OtherNames []OtherName `json:"otherNames,omitempty"`

	// How the key is generated. By default each certificate gets a new
	// ECDSA-P256 key.
	PrivateKey *RequestKey `json:"privateKey,omitempty"`
	// A PKCS#10 request, in PEM or base64, for a key that stays elsewhere. Its
	// key, subject and alternative names are used, and nothing else.
	// +kubebuilder:validation:MaxLength=262144
	CSR string `json:"csr,omitempty"`
	// Like csr, but read from a Secret or a ConfigMap, which is watched.
	CSRRef *CSRReference `json:"csrRef,omitempty"`
	// A public key, in PEM, whose private half stays elsewhere.
	// +kubebuilder:validation:MaxLength=16384
	PublicKey string `json:"publicKey,omitempty"`

	// The template: server (the default), client, ocsp_responder, ca, root_ca,
	// or one of the issuer's templates.
	// +kubebuilder:validation:MaxLength=63
	Template  string `json:"template,omitempty"`
	Overrides `json:",inline"`
	// How long before its end the certificate is renewed. Defaults to a third of
	// its life, and is never more than half.
	RenewBefore Duration `json:"renewBefore,omitempty"`

	// The Secret to write. Defaults to the object's name.
	SecretName ObjectName `json:"secretName,omitempty"`
	// Labels and annotations for the Secret.
	SecretTemplate *SecretTemplate `json:"secretTemplate,omitempty"`
	// More formats to keep in the Secret.
	Outputs *Outputs `json:"outputs,omitempty"`
	// Whether the Secret goes when the request is deleted: Delete (the default)
	// or Retain.
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`
}

// RequestKey describes a generated key.
// +kubebuilder:validation:XValidation:rule="!(has(self.encoding) && self.encoding == 'PKCS1' && has(self.algorithm) && self.algorithm in ['Ed25519', 'Ed448'])",message="Ed25519 and Ed448 keys exist only as PKCS8; remove encoding"
type RequestKey struct {
	// The key's algorithm. Defaults to ECDSA-P256.
	Algorithm KeyAlgorithm `json:"algorithm,omitempty"`
	// Keep the key from one certificate to the next. It is still replaced when
	// the certificate is revoked, and by the annotation certwright.io/rotate.
	Reuse bool `json:"reuse,omitempty"`
	// The format of tls.key: PKCS8 (the default), or PKCS1, which is SEC 1 for
	// ECDSA keys.
	// +kubebuilder:validation:Enum=PKCS8;PKCS1
	Encoding string `json:"encoding,omitempty"`
}

// CSRReference names a CSR, in PEM or DER, in the same namespace.
type CSRReference struct {
	// Secret (the default) or ConfigMap.
	// +kubebuilder:validation:Enum=Secret;ConfigMap
	Kind string `json:"kind,omitempty"`
	// The object's name.
	// +required
	Name ObjectName `json:"name"`
	// The key within its data.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	Key string `json:"key"`
}

// Outputs are further formats of a certificate and its key. Those that hold
// the key are left out when the key is the requester's own.
type Outputs struct {
	// Add keystore.p12 (the key and its chain) and truststore.p12 (the roots).
	PKCS12 *PKCS12Output `json:"pkcs12,omitempty"`
	// Add tls-combined.pem: the key, then the chain.
	CombinedPEM bool `json:"combinedPEM,omitempty"`
	// Add tls.der and key.der.
	DER bool `json:"der,omitempty"`
	// More names for the Secret's files, such as "server.pem: tls.crt".
	Files *FileNames `json:"files,omitempty"`
}

// PKCS12Output describes PKCS#12 stores.
type PKCS12Output struct {
	// The password of both stores. A final newline is not part of it.
	// +required
	PasswordSecretRef SecretKeyReference `json:"passwordSecretRef"`
	// The name of the key in keystore.p12. Without one, Java calls it 1.
	// +kubebuilder:validation:MaxLength=255
	Alias string `json:"alias,omitempty"`
}

// CertificateRequestStatus describes the certificate that was issued.
type CertificateRequestStatus struct {
	Status            `json:",inline"`
	CertificateStatus `json:",inline"`
	// The identifiers of this request's keys that were revoked as compromised.
	// They are not certified for it again.
	CompromisedKeys []string `json:"compromisedKeys,omitempty"`
}

// CertificateRequestList is a list of CertificateRequest objects.
// +kubebuilder:object:root=true
type CertificateRequestList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []CertificateRequest `json:"items"`
}
