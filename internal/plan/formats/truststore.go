package formats

import (
	"crypto/x509"
	"slices"
	"strings"

	pkcs12 "github.com/cert-manager/go-pkcs12"

	"certwright.io/certwright/pkg/cert"
)

// TrustStore returns roots in PKCS#12. Java keeps one entry for each
// alias, and successive roots share a subject, so the aliases are from fingerprints.
func TrustStore(roots []*x509.Certificate, password string) ([]byte, error) {
	return pkcs12.Modern2023.EncodeTrustStoreEntries(entriesOf(roots), password)
}

// openTrustStore is like [TrustStore], with no encryption and no MAC. So it has no
// salt either, and the same roots in any order give the same bytes.
func openTrustStore(roots []*x509.Certificate) ([]byte, error) {
	entries := entriesOf(roots)
	slices.SortFunc(entries, func(a, b pkcs12.TrustStoreEntry) int { return strings.Compare(a.FriendlyName, b.FriendlyName) })
	return pkcs12.Passwordless.EncodeTrustStoreEntries(entries, "")
}

func entriesOf(roots []*x509.Certificate) []pkcs12.TrustStoreEntry {
	entries := make([]pkcs12.TrustStoreEntry, len(roots))
	for i, root := range roots {
		entries[i] = pkcs12.TrustStoreEntry{Cert: root, FriendlyName: "ca-" + cert.Fingerprint(root)[:16]}
	}
	return entries
}
