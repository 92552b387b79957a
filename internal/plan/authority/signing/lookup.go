package signing

import (
	"encoding/hex"
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
)

// Lookup returns an authority as it stands under the authorities above it, or nil if there
// is none of that name.
//
// The result has what the authority's Secret will hold once it has been reconciled. So a
// revocation or a retired root takes effect at every depth at once, and gets past an
// authority whose Secret is lost, restored or unwritable.
func Lookup(env Env, name types.NamespacedName) *Issuer { return newFinder(env).issuer(name) }

// FindOrigin returns the authorities that answer for a stored certificate.
func FindOrigin(env Env, lineage hierarchy.Lineage) Origin { return newFinder(env).origin(lineage) }

// FindRelatives is the first half of [Lookup], for the authority's own decision.
func FindRelatives(env Env, authority *v1.CertificateAuthority, ring keyring.Keyring) Relatives {
	return newFinder(env).relatives(authority, ring)
}

// A finder looks each authority up once, which also ends any circle. It is the
// [hierarchy.Directory] of one lookup.
type finder struct {
	env  Env
	seen map[types.NamespacedName]*Issuer
}

func newFinder(env Env) *finder { return &finder{env: env, seen: map[types.NamespacedName]*Issuer{}} }

func (f *finder) Has(name types.NamespacedName) bool { return f.env.Issuer(name) != nil }

func (f *finder) Knows(name types.NamespacedName, keyID string) bool {
	ca := f.env.Issuer(name)
	return ca != nil && ca.knows(keyID)
}

func (f *finder) In(namespace string) []types.NamespacedName { return f.env.AuthoritiesIn(namespace) }

func (f *finder) issuer(name types.NamespacedName) *Issuer {
	if ca, ok := f.seen[name]; ok {
		return ca
	}
	stored := f.env.Issuer(name)
	f.seen[name] = stored
	if stored == nil {
		return nil
	}
	ca := *stored
	ca.relatives = f.relatives(ca.authority, ca.ring)
	if ca.HasCertificate() {
		ca.ring = ca.relatives.Refresh(ca.ring)
		ca.origin = ca.relatives.OriginOf(ca.ring.Active)
		ca.setRoots(ca.ring.Roots())
	} else {
		status := &ca.authority.Status
		ca.origin = f.origin(lineageOf(ca.authority, status.Issuer, status.IssuersAbove, plan.SignerKeys(ca.shown)))
		ca.setRoots(ca.passingRoots())
	}
	f.seen[name] = &ca
	return &ca
}

func (f *finder) origin(lineage hierarchy.Lineage) Origin {
	names, depth := hierarchy.Resolve(f, lineage)
	o := Origin{namespace: lineage.Namespace, names: names, depth: depth}
	if depth >= 0 {
		name, _ := hierarchy.ParseIssuer(lineage.Namespace, names[depth])
		o.nearest = f.issuer(name)
	}
	return o
}

func (f *finder) relatives(authority *v1.CertificateAuthority, ring keyring.Keyring) Relatives {
	r := Relatives{authority: authority, origins: map[originKey]Origin{}, sources: rootSources(authority)}
	for _, g := range slices.Concat(ring.Generations(), ring.Unrevoked) {
		origin := f.origin(lineageOf(authority, g.Issuer, g.Above, g.SignerKeys()))
		r.origins[originKey{g.Issuer, g.Fingerprint()}] = origin
		r.addAbove(origin.nearest)
	}
	for _, text := range namedIssuers(authority) {
		origin := f.origin(lineageOf(authority, text, nil, nil))
		r.origins[originKey{issuer: text}] = origin
		r.addAbove(origin.nearest)
	}
	for i, source := range r.sources {
		if source.AuthorityRef != nil {
			r.sources[i].Authority = f.issuer(hierarchy.TrustedName(authority.Namespace, source.AuthorityRef))
		}
	}
	return r
}

// namedIssuers returns the issuers that an authority's spec and status name.
func namedIssuers(authority *v1.CertificateAuthority) []string {
	return append([]string{hierarchy.IssuerText(authority.Namespace, authority.Spec.IssuerRef), authority.Status.Issuer}, authority.Status.FormerIssuers...)
}

func lineageOf(authority *v1.CertificateAuthority, issuer string, above, keys []string) hierarchy.Lineage {
	return hierarchy.Lineage{Namespace: authority.Namespace, Names: append([]string{issuer}, above...), Keys: keys, Hints: namedIssuers(authority)}
}

// knows reports whether a key is, or was, the authority's. A certificate that was signed
// elsewhere may identify its key in a way of its own, so that identifier counts too.
func (ca *Issuer) knows(keyID string) bool {
	hasIdentifier := func(g *keyring.Generation) bool {
		return g.HasKey() && hex.EncodeToString(g.Certificate().SubjectKeyId) == keyID
	}
	return ca.authority.Status.KeyID == keyID || ca.ring.Knows(keyID) || ca.ring.RetiredKeys.Has(keyID) || slices.ContainsFunc(ca.ring.Generations(), hasIdentifier)
}
