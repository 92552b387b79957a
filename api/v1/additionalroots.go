package v1

// AdditionalRoot is a source of roots that an authority trusts beside its own.
// +kubebuilder:validation:XValidation:rule="[has(self.authorityRef), has(self.configMapRef), has(self.secretRef), has(self.pem)].filter(set, set).size() == 1",message="set exactly one of authorityRef, configMapRef, secretRef and pem; another source needs an entry of its own"
type AdditionalRoot struct {
	// Another authority. Its own roots are followed through its rotations; its
	// additionalRoots are not, so two authorities may name each other.
	AuthorityRef *AuthorityReference `json:"authorityRef,omitempty"`
	// Roots in a ConfigMap of this namespace, which is watched.
	ConfigMapRef *RootsReference `json:"configMapRef,omitempty"`
	// Roots in a Secret of this namespace, which is watched.
	SecretRef *RootsReference `json:"secretRef,omitempty"`
	// Roots in PEM.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=131072
	PEM string `json:"pem,omitempty"`
}

// AuthorityReference names a CertificateAuthority whose roots are wanted.
type AuthorityReference struct {
	// The name of the CertificateAuthority.
	// +required
	Name ObjectName `json:"name"`
	// Its namespace. Defaults to this object's own. An authority in another
	// namespace waits for this one only if its policy or its trust selector
	// admits this namespace.
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:XValidation:rule="self.matches('^([a-z0-9]([-a-z0-9]*[a-z0-9])?)?$')",message="write one namespace's name: lower-case letters, digits and '-'"
	Namespace string `json:"namespace,omitempty"`
}

// RootsReference names certificates in an object of the same namespace.
type RootsReference struct {
	// The object's name.
	// +required
	Name ObjectName `json:"name"`
	// The key within its data. Defaults to ca.crt.
	// +kubebuilder:validation:MaxLength=253
	Key string `json:"key,omitempty"`
}
