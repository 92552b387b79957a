package managed

import (
	"crypto"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"certwright.io/certwright/pkg/keys"
)

// The data keys of certificates' Secrets and of trust copies.
const (
	CertificateKey = corev1.TLSCertKey
	PrivateKeyKey  = corev1.TLSPrivateKeyKey
	// BundleKey holds the trusted roots.
	BundleKey = "ca.crt"
	// TrustStoreKey holds the same roots in PKCS#12.
	TrustStoreKey = "truststore.p12"
	// KeyringKey holds an authority's state, and so marks a Secret as one's.
	KeyringKey = "state.json"

	// CRLKey holds, in a trust copy, the CRLs of an authority and of all above it.
	CRLKey = "ca.crl"
	// PublicBundleKey holds, there, the trusted roots and then the public ones.
	PublicBundleKey = "bundle.crt"

	// These are what a request's spec.outputs adds.
	KeyStoreKey       = "keystore.p12"
	CombinedKey       = "tls-combined.pem"
	CertificateDERKey = "tls.der"
	KeyDERKey         = "key.der"

	// These hold the successor of a self-signed certificate that is injected.
	NextCertificateKey = "next.crt"
	NextPrivateKeyKey  = "next.key"

	// RecordKey is no data key, but the file that has the metadata of a Secret on disk.
	RecordKey = ".certwright.json"
)

var reserved = []string{
	CertificateKey, PrivateKeyKey, BundleKey, TrustStoreKey, KeyringKey, CRLKey, PublicBundleKey,
	KeyStoreKey, CombinedKey, CertificateDERKey, KeyDERKey, NextCertificateKey, NextPrivateKeyKey, RecordKey,
}

// KeyFor returns the private key in a file if it is the other half of a public key, and otherwise nil.
func KeyFor(public crypto.PublicKey, file []byte) crypto.Signer {
	key, err := keys.ParsePrivate(file, nil)
	if err != nil || !keys.Equal(key.Public(), public) {
		return nil
	}
	return key
}

// IsReserved reports whether a name is one of the data keys above, in any case.
func IsReserved(name string) bool { return slices.Contains(reserved, strings.ToLower(name)) }
