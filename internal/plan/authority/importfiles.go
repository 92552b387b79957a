package authority

import (
	"crypto"
	"crypto/x509"
	"fmt"
	"path"
	"strings"

	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
)

// parseImport returns the key of an imported Secret, unless one is given, and
// that key's chain.
func parseImport(data map[string][]byte, password []byte, key crypto.Signer) (crypto.Signer, []*x509.Certificate, error) {
	var pool []*x509.Certificate
	var err error
	switch store := pkcs12In(data); {
	case len(data[managed.CertificateKey]) > 0:
		pool, err = cert.ParseAll(data[managed.CertificateKey])
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", managed.CertificateKey, err)
		}
		if key == nil {
			key, err = keys.ParsePrivate(data[managed.PrivateKeyKey], password)
			if err != nil {
				return nil, nil, fmt.Errorf("%s: %w", managed.PrivateKeyKey, err)
			}
		}
	case store != "" && key == nil:
		key, pool, err = keys.ParsePKCS12(data[store], password)
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", store, err)
		}
	default:
		return nil, nil, fmt.Errorf("it needs tls.crt and tls.key, or one PKCS#12 file named *.p12 or *.pfx; it has: %s", source.KeyList(data))
	}
	if len(data[managed.BundleKey]) > 0 {
		roots, err := cert.ParseAll(data[managed.BundleKey])
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", managed.BundleKey, err)
		}
		pool = append(pool, roots...)
	}
	chain, err := chainFor(key, pool)
	return key, chain, err
}

// pkcs12In returns the data key of the one PKCS#12 key store, or "".
func pkcs12In(data map[string][]byte) string {
	var stores []string
	for name := range data {
		extension := strings.ToLower(path.Ext(name))
		namedSo := extension == ".p12" || extension == ".pfx"
		onlyFile := len(data) == 1 && name != managed.PrivateKeyKey
		if (namedSo || onlyFile) && name != managed.TrustStoreKey {
			stores = append(stores, name)
		}
	}
	if len(stores) != 1 {
		return ""
	}
	return stores[0]
}

// chainFor picks a CA's chain, up to its root, out of certificates in any order.
func chainFor(key crypto.Signer, pool []*x509.Certificate) ([]*x509.Certificate, error) {
	own := keyring.CertificateFor(key.Public(), pool)
	if own == nil {
		return nil, fmt.Errorf("the key does not match the certificate %s, nor any other there; supply the pair that belongs together", cert.Subject(pool[0]))
	}
	// Checked alone first: "not a CA" says more than "its issuer is missing".
	if _, err := issuer.New([]*x509.Certificate{own}, key); err != nil {
		return nil, err
	}
	chain, err := cert.Chain(own, pool)
	if err != nil {
		return nil, err
	}
	if _, err := issuer.New(chain, key); err != nil {
		return nil, err
	}
	return chain, nil
}
