package plan

import (
	"cmp"
	"crypto/x509"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/keys"
)

// adopt vouches for a CA that someone else put in the Secret. Its key is never
// replaced for differing from the spec: only its certificate may be.
func (d *authorityDecision) adopt(inputs string, subject dn.Name, parent *Signer) error {
	if p := d.ring.Pending; p != nil && d.secret.adopting {
		p.Rotate = d.rotate()
	}
	g := d.ring.Active
	if g == nil || !g.hasKey() || !d.secret.adopting && !d.ring.rebuilt {
		return nil
	}
	const format = "spec.%s: Secret %q cannot be adopted: %v"
	if _, _, err := g.open(d.world, d.Namespace); err != nil {
		return problem(v1.ReasonSecretConflict, format, "secretName", d.secret.Name, err)
	}
	if !d.allowsKeyOf(g) {
		return problem(v1.ReasonSecretConflict, format, "privateKey.algorithm", d.secret.Name, "its key is "+keys.AlgorithmOf(g.certificate().PublicKey)+"; say so, and change it afterwards to rotate")
	}
	if d.source() == issuerSelf && len(g.chain) > 1 {
		return problem(v1.ReasonSecretConflict, format, "issuerRef", d.secret.Name, "it holds an intermediate; name its issuer, or set external: {}")
	}
	g.Misfit = !g.isUnder(parent) || d.Spec.Subject != "" && !cert.Subject(g.certificate()).Equal(subject)
	g.Issuer, g.Inputs = d.source(), inputs
	if g.Misfit {
		g.Inputs = ""
	}
	if d.secret.adopting {
		d.ring.Rotate = d.rotate()
		d.event(EventAdopted, "Kept the key that Secret %s holds, %s", d.secret.Name, g.keyID())
	} else {
		d.event(EventRepaired, "Rebuilt %s from the certificates in Secret %s", stateKey, d.secret.Name)
	}
	g.Rotate = d.ring.Rotate
	return nil
}

// rebuildKeyring reads a Secret from its three plain files, as when adopting.
// Any other root in ca.crt is kept as retiring, since something may rely on it.
func rebuildKeyring(data map[string][]byte) *keyring {
	r := &keyring{rebuilt: true}
	own, err := cert.ParseAll(data[certificateKey])
	if err != nil {
		return r
	}
	roots, _ := cert.ParseAll(data[BundleKey])
	if key, err := keys.ParsePrivate(data[privateKeyKey], nil); err == nil {
		own = append([]*x509.Certificate{cmp.Or(certificateFor(key, own), own[0])}, own...)
	}
	chain, err := cert.Chain(own[0], slices.Concat(own, roots))
	if err != nil {
		return r
	}
	r.Active = newGeneration(chain, time.Time{})
	for _, root := range roots {
		if cert.IsRoot(root) && !root.Equal(r.Active.root()) {
			r.Retiring = append(r.Retiring, newGeneration([]*x509.Certificate{root}, time.Time{}))
		}
	}
	return r
}

// allowsKeyOf does not hold the default algorithm against a key that exists.
func (d *authorityDecision) allowsKeyOf(g *generation) bool {
	return d.keySpec().Algorithm == "" || d.algorithm() == keys.AlgorithmOf(g.certificate().PublicKey)
}
