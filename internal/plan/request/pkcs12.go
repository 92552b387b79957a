package request

import (
	"crypto"
	"crypto/x509"
	"slices"

	"software.sslmate.com/src/go-pkcs12"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// readStorePassword returns nil if no PKCS#12 stores are wanted, or with an error.
func readStorePassword(in input) (*string, error) {
	outputs := in.request.Spec.Outputs
	if outputs == nil || outputs.PKCS12 == nil {
		return nil, nil
	}
	if in.algorithm() == keys.Ed448 {
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "spec.outputs.pkcs12: an Ed448 key cannot be stored; choose another algorithm")
	}
	ref := outputs.PKCS12.PasswordSecretRef
	password, err := in.env.Sources().Value("spec.outputs.pkcs12.passwordSecretRef", source.KindSecret, ref.Name, ref.Key)
	if err != nil {
		return nil, err
	}
	return new(string(source.TrimNewline(password))), nil
}

// writeTrustStore keeps the store, or removes it if there is no password.
//
// It opens the one that is there to see whether that is current: salts make new
// bytes differ every time, and a recorded hash of the password would give it away.
func writeTrustStore(password *string, data map[string][]byte) error {
	if password == nil {
		delete(data, managed.TrustStoreKey)
		return nil
	}
	roots, err := cert.ParseAll(data[managed.BundleKey])
	if err != nil {
		return err
	}
	stored, err := keys.ParseTrustStore(data[managed.TrustStoreKey], []byte(*password))
	// A store has no order, so another root's coming first is no reason to write it.
	if err == nil && slices.Equal(managed.Union(dependants.Fingerprints(stored)), managed.Union(dependants.Fingerprints(roots))) {
		return nil
	}
	// Java keeps one entry for each alias, and successive roots share a subject.
	entries := make([]pkcs12.TrustStoreEntry, len(roots))
	for i, root := range roots {
		entries[i] = pkcs12.TrustStoreEntry{Cert: root, FriendlyName: "ca-" + cert.Fingerprint(root)[:16]}
	}
	store, err := pkcs12.Modern2023.EncodeTrustStoreEntries(entries, *password)
	if err != nil {
		return err
	}
	data[managed.TrustStoreKey] = store
	return nil
}

// writeKeyStore is like [writeTrustStore]. There is none for a key that stays elsewhere.
func writeKeyStore(password *string, key crypto.Signer, data map[string][]byte) error {
	if password == nil || key == nil {
		delete(data, keyStoreKey)
		return nil
	}
	chain, err := cert.ParseAll(data[managed.CertificateKey])
	if err != nil {
		return err
	}
	_, stored, err := keys.ParsePKCS12(data[keyStoreKey], []byte(*password))
	if err == nil && slices.EqualFunc(stored, chain, (*x509.Certificate).Equal) {
		return nil
	}
	store, err := pkcs12.Modern2023.Encode(key, chain[0], chain[1:], *password)
	if err != nil {
		return err
	}
	data[keyStoreKey] = store
	return nil
}
