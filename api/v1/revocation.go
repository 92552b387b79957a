package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Revocation turns on CRLs and OCSP for an authority.
type Revocation struct {
	// Where clients reach the operator's --revocation-bind-address. New
	// certificates carry CRL, OCSP and issuer addresses below it.
	// +kubebuilder:validation:MaxLength=512
	// +kubebuilder:validation:XValidation:rule="self.matches('^https?://[^/?#@ ]+(/[^?# ]*)?$')",message="write a URL with no query, like http://pki.acme.internal"
	URL string `json:"url,omitempty"`
	// How long a CRL is valid. It is replaced halfway. Defaults to 7d.
	// +kubebuilder:validation:XValidation:rule="self.matches('[1-9]')",message="crlValidity must be at least 1s; leave it out for 7d"
	CRLValidity Duration `json:"crlValidity,omitempty"`
}

// RevokeEntry revokes one certificate that the authority issued.
type RevokeEntry struct {
	// Its serial in hex, as OpenSSL, a browser or status.serial shows it.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=128
	Serial string `json:"serial"`
	// Why, as in RFC 5280. Defaults to unspecified. Every revocation is final,
	// certificateHold too.
	// +kubebuilder:validation:Enum=unspecified;keyCompromise;cACompromise;affiliationChanged;superseded;cessationOfOperation;certificateHold;privilegeWithdrawn;aACompromise
	Reason string `json:"reason,omitempty"`
}

// RevokedSerial is a revocation that an authority remembers.
type RevokedSerial struct {
	// The serial, in hex.
	Serial string `json:"serial"`
	// Why it was revoked, as in RFC 5280.
	Reason string `json:"reason,omitempty"`
	// When it was revoked.
	Time metav1.Time `json:"time"`
}
