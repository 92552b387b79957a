package plan

import (
	"crypto/x509"
	"slices"

	"software.sslmate.com/src/go-pkcs12"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// The data keys that spec.outputs adds.
const (
	keyStoreKey       = "keystore.p12"
	trustStoreKey     = "truststore.p12"
	combinedKey       = "tls-combined.pem"
	certificateDERKey = "tls.der"
	keyDERKey         = "key.der"
)

// writeKey fills tls.key. Bytes that are there stay, an adopted key's too,
// until the key or spec.privateKey.encoding changes.
func (d *requestDecision) writeKey() error {
	encoding := d.keySpec().Encoding
	if d.leaf.key == nil || len(d.secret.Data[privateKeyKey]) > 0 && d.leaf.Encoding == encoding {
		return nil
	}
	encoded, err := keys.PrivatePEM(d.leaf.key, keys.Encoding(encoding))
	if err != nil {
		// An adopted key has no other form. A generated one was vetted by the CRD.
		return problem(v1.ReasonInvalidSpec, "spec.privateKey.encoding: %v", err)
	}
	d.secret.Data[privateKeyKey], d.leaf.Encoding = encoded, encoding
	return nil
}

// storePassword returns nil if no PKCS#12 stores are wanted.
func (d *requestDecision) storePassword() (*string, error) {
	if d.Spec.Outputs == nil || d.Spec.Outputs.PKCS12 == nil {
		return nil, nil
	}
	if d.algorithm() == keys.Ed448 {
		return nil, problem(v1.ReasonInvalidSpec, "spec.outputs.pkcs12: an Ed448 key cannot be stored; choose another algorithm")
	}
	ref := d.Spec.Outputs.PKCS12.PasswordSecretRef
	password, err := readValue(d.world, "spec.outputs.pkcs12.passwordSecretRef", KindSecret, d.Namespace, ref.Name, ref.Key)
	if err != nil {
		return nil, err
	}
	return new(string(withoutNewline(password))), nil
}

// writeOutputs derives the other formats from tls.crt, tls.key and ca.crt.
func (d *requestDecision) writeOutputs() error {
	data, key := d.secret.Data, d.leaf.key
	if key == nil && d.Problem != nil && len(data[combinedKey])+len(data[keyDERKey])+len(data[keyStoreKey]) > 0 {
		return nil // An output may hold the last sound copy of a damaged key.
	}
	var wanted v1.Outputs
	if d.Spec.Outputs != nil {
		wanted = *d.Spec.Outputs
	}
	delete(data, combinedKey)
	delete(data, certificateDERKey)
	delete(data, keyDERKey)
	if wanted.CombinedPEM && key != nil {
		data[combinedKey] = slices.Concat(withoutNewline(data[privateKeyKey]), []byte("\n"), data[certificateKey])
	}
	if wanted.DER {
		data[certificateDERKey] = d.leaf.certificate.Raw
	}
	if wanted.DER && key != nil {
		der, err := keys.PrivateDER(key, keys.Encoding(d.leaf.Encoding))
		if err != nil {
			return problem(v1.ReasonInvalidSpec, "spec.outputs.der: %v", err)
		}
		data[keyDERKey] = der
	}
	// Whoever reads a trust store that cannot follow ca.crt has not learnt of its roots.
	if d.Problem != nil && d.password == nil && wanted.PKCS12 != nil {
		d.Position.Roots = nil
		return nil
	}
	if err := d.writeStores(); err != nil {
		d.Position.Roots = nil
		return problem(v1.ReasonInvalidSpec, "spec.outputs.pkcs12: %v", err)
	}
	return nil
}

// writeStores opens the stores that are there to see whether they are current:
// their salts make new bytes differ every time, and a recorded hash of the
// password would give it away.
func (d *requestDecision) writeStores() error {
	data := d.secret.Data
	if d.password == nil || d.leaf.key == nil {
		delete(data, keyStoreKey)
	}
	if d.password == nil {
		delete(data, trustStoreKey)
		return nil
	}
	same := func(a, b []*x509.Certificate) bool { return slices.EqualFunc(a, b, (*x509.Certificate).Equal) }

	roots, err := cert.ParseAll(data[BundleKey])
	if err != nil {
		return err
	}
	if held, err := keys.ParseTrustStore(data[trustStoreKey], []byte(*d.password)); err != nil || !same(held, roots) {
		// Java keeps one entry for each alias, and successive roots share a subject.
		entries := make([]pkcs12.TrustStoreEntry, len(roots))
		for i, root := range roots {
			entries[i] = pkcs12.TrustStoreEntry{Cert: root, FriendlyName: "ca-" + cert.Fingerprint(root)[:16]}
		}
		store, err := pkcs12.Modern2023.EncodeTrustStoreEntries(entries, *d.password)
		if err != nil {
			return err
		}
		data[trustStoreKey] = store
	}

	if d.leaf.key == nil {
		return nil
	}
	chain, err := cert.ParseAll(data[certificateKey])
	if err != nil {
		return err
	}
	if _, held, err := keys.ParsePKCS12(data[keyStoreKey], []byte(*d.password)); err != nil || !same(held, chain) {
		store, err := pkcs12.Modern2023.Encode(d.leaf.key, chain[0], chain[1:], *d.password)
		if err != nil {
			return err
		}
		data[keyStoreKey] = store
	}
	return nil
}
