package plan

import (
	"crypto"
	"crypto/x509"
	"fmt"
	"path"
	"strings"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
)

func (d *authorityDecision) succeedByImport(token crypto.Signer) error {
	chain, key, err := d.readImport(token)
	if err != nil {
		return err
	}
	inputs := digest(issuerImport)
	if err := d.adopt(inputs, dn.Name{}, nil); err != nil {
		return err
	}
	g, err := d.generate(chain, key, inputs)
	if err != nil {
		return err
	}
	if !d.now.Before(g.notAfter()) {
		return problem(v1.ReasonInvalidImport, "spec.import: the certificate in Secret %q, or one above it, expired at %s; put a current one there", d.Spec.Import.SecretName, stamp(g.notAfter()))
	}
	if d.reached(issuer.RenewalTime(g.certificate(), g.notBefore(), d.pace.renewBefore)) {
		d.warn("spec.import: the certificate ends at %s and cannot be renewed from here; put its successor in Secret %q", stamp(g.notAfter()), d.Spec.Import.SecretName)
	}
	d.offer(g, "the imported Secret changed")
	return nil
}

// offer installs a generation that was signed elsewhere, unless it is there.
func (d *authorityDecision) offer(g *generation, cause string) {
	for _, held := range []*generation{d.ring.Active, d.ring.Next} {
		if held != nil && held.Chain == g.Chain {
			held.Issuer, held.Inputs, held.Rotate = g.Issuer, g.Inputs, g.Rotate
			if held.key == nil {
				held.key, held.keyPEM, held.Token = g.key, g.keyPEM, g.Token
			}
			d.keep(held)
			return
		}
	}
	if d.ring.Active == nil {
		cause = "it is the first"
	}
	if d.hasRoom() {
		d.install(g, cause)
	}
}

// readImport returns the source's chain and key. With a token, the source
// needs only certificates.
func (d *authorityDecision) readImport(token crypto.Signer) ([]*x509.Certificate, crypto.Signer, error) {
	spec := d.Spec.Import
	data, err := readSource(d.world, "spec.import.secretName", KindSecret, d.Namespace, spec.SecretName)
	if err != nil {
		return nil, nil, err
	}
	var password []byte
	if ref := spec.PasswordSecretRef; ref != nil {
		password, err = readValue(d.world, "spec.import.passwordSecretRef", KindSecret, d.Namespace, ref.Name, ref.Key)
		if err != nil {
			return nil, nil, err
		}
	}
	key, pool, err := readPair(data, password, token)
	var chain []*x509.Certificate
	if err == nil {
		chain, err = chainFor(key, pool)
	}
	if err != nil {
		return nil, nil, problem(v1.ReasonInvalidImport, "spec.import: Secret %q: %v", spec.SecretName, err)
	}
	return chain, key, nil
}

func readPair(data map[string][]byte, password []byte, key crypto.Signer) (_ crypto.Signer, pool []*x509.Certificate, err error) {
	switch store := storeIn(data); {
	case len(data[certificateKey]) > 0:
		pool, err = cert.ParseAll(data[certificateKey])
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", certificateKey, err)
		}
		if key == nil {
			key, err = keys.ParsePrivate(data[privateKeyKey], password)
			if err != nil {
				return nil, nil, fmt.Errorf("%s: %w", privateKeyKey, err)
			}
		}
	case store != "" && key == nil:
		key, pool, err = keys.ParsePKCS12(data[store], password)
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", store, err)
		}
	default:
		return nil, nil, fmt.Errorf("it needs tls.crt and tls.key, or one PKCS#12 file named *.p12 or *.pfx; it has: %s", keyList(data))
	}
	if len(data[BundleKey]) > 0 {
		roots, err := cert.ParseAll(data[BundleKey])
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", BundleKey, err)
		}
		pool = append(pool, roots...)
	}
	return key, pool, nil
}

// storeIn returns the data key of the one PKCS#12 key store, or "".
func storeIn(data map[string][]byte) string {
	var stores []string
	for name := range data {
		extension := strings.ToLower(path.Ext(name))
		if name != trustStoreKey && (extension == ".p12" || extension == ".pfx" || len(data) == 1 && name != privateKeyKey) {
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
	own := certificateFor(key, pool)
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
	_, err = issuer.New(chain, key)
	return chain, err
}

// certificateFor returns the key's longest-lasting certificate, or nil.
func certificateFor(key crypto.Signer, pool []*x509.Certificate) (found *x509.Certificate) {
	for _, c := range pool {
		if keys.Equal(c.PublicKey, key.Public()) && (found == nil || c.NotAfter.After(found.NotAfter)) {
			found = c
		}
	}
	return found
}
