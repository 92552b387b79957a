package signing

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/issuerref"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
)

// Relatives are the authorities that one takes its roots from: those that signed
// its generations or are to sign its next, and those that it trusts.
type Relatives struct {
	authority *v1.CertificateAuthority
	// issuers is by the text that a generation has for each.
	issuers map[string]*Issuer
	sources []RootSource
}

// A RootSource is an entry of spec.additionalRoots.
type RootSource struct {
	v1.AdditionalRoot
	// ID is as in [keyring.AdditionalRoots], and so a stored format.
	ID string
	// Authority is the one that AuthorityRef names, if that exists.
	Authority *Issuer
}

// RootSources returns the entries of spec.additionalRoots, without their authorities.
func RootSources(authority *v1.CertificateAuthority) []RootSource {
	var sources []RootSource
	inline := 0
	for _, entry := range authority.Spec.AdditionalRoots {
		source := RootSource{AdditionalRoot: entry}
		switch {
		case entry.AuthorityRef != nil:
			source.ID = "authority:" + issuerref.TextOf(authority.Namespace, issuerref.Trusted(authority.Namespace, entry.AuthorityRef))
		case entry.ConfigMapRef != nil:
			source.ID = fmt.Sprintf("configMap:%s/%s", entry.ConfigMapRef.Name, cmp.Or(entry.ConfigMapRef.Key, managed.BundleKey))
		case entry.SecretRef != nil:
			source.ID = fmt.Sprintf("secret:%s/%s", entry.SecretRef.Name, cmp.Or(entry.SecretRef.Key, managed.BundleKey))
		default:
			source.ID = fmt.Sprint("pem:", inline)
			inline++
		}
		sources = append(sources, source)
	}
	return sources
}

// Sources returns the entries of spec.additionalRoots.
func (r Relatives) Sources() []RootSource { return r.sources }

// Removed returns the sources that a keyring has roots of, and that the spec lacks.
func (r Relatives) Removed(ring keyring.Keyring) []string {
	var ids []string
	for _, kept := range ring.Additional {
		if !slices.ContainsFunc(r.sources, func(source RootSource) bool { return source.ID == kept.Source }) {
			ids = append(ids, kept.Source)
		}
	}
	return ids
}

// IssuerOf returns nil if no authority signed g, or if none is left above it.
func (r Relatives) IssuerOf(g *keyring.Generation) *Issuer { return r.issuers[g.Issuer] }

func (r Relatives) wantedIssuer() string {
	return issuerref.Text(r.authority.Namespace, r.authority.Spec.IssuerRef)
}

// Refresh returns a keyring with what its relatives now trust, and with the flaws
// that they see in its chains. This is how ca.crt flows down the hierarchy.
func (r Relatives) Refresh(ring keyring.Keyring) keyring.Keyring {
	ring = ring.Clone()
	for _, g := range ring.Generations() {
		r.followRename(g)
	}
	for _, g := range ring.Generations() {
		isRetiring := slices.Contains(ring.Retiring, g)
		if isRetiring && r.issuersSayStolen(g.Root()) {
			g.RootRetired = true
			continue
		}
		parent := r.IssuerOf(g)
		if parent == nil {
			continue
		}
		if g.Flaw == nil {
			g.Flaw = parent.FlawOf(g.Chain())
		}
		// A root that the issuer never knew stays for as long as a generation needs it.
		if !HasLeftIssuer(ring, g) {
			g.RootRetired = parent.HasRetired(g.Root()) || g.RootRetired && !parent.trusts(g.Root())
		}
		if !isRetiring {
			g.Inherit(parent.rootsFor(g.InheritedRoots()))
		}
	}
	return r.refreshAdditional(ring)
}

// followRename finds a generation's signer under the name that the spec has for it.
func (r Relatives) followRename(g *keyring.Generation) {
	wanted, recorded := r.issuers[r.wantedIssuer()], r.IssuerOf(g)
	if wanted == nil || wanted == recorded || len(g.Chain()) < 2 {
		return
	}
	signer := plan.KeyID(g.Chain()[1].PublicKey)
	if wanted.knows(signer) && (recorded == nil || !recorded.knows(signer)) {
		g.Issuer = r.wantedIssuer()
		g.Above = wanted.Above(r.authority.Namespace)
	}
}

// HasLeftIssuer reports whether g is retiring, and the authority has signed under
// another issuer than g's. That one retires its roots without waiting for us.
func HasLeftIssuer(ring keyring.Keyring, g *keyring.Generation) bool {
	signedElsewhere := func(other *keyring.Generation) bool { return other != ring.Next && other.Issuer != g.Issuer }
	return slices.Contains(ring.Retiring, g) && slices.ContainsFunc(ring.Generations(), signedElsewhere)
}

func (r Relatives) refreshAdditional(ring keyring.Keyring) keyring.Keyring {
	// What a removed entry brought stays until the authority has read the others,
	// since one of them may have the same root. A restore must not bring it back.
	for _, id := range r.Removed(ring) {
		ring = ring.WithAdditional(id, slices.DeleteFunc(slices.Clone(ring.AdditionalFrom(id)), func(root *x509.Certificate) bool {
			return r.Refuses(ring, RootSource{}, root) || !slices.Contains(r.authority.Status.TrustedRoots, cert.Fingerprint(root))
		}))
	}
	for _, source := range r.sources {
		roots := ring.AdditionalFrom(source.ID)
		if source.Authority != nil {
			roots = source.Authority.ownRootsFor(roots)
		}
		roots = slices.DeleteFunc(slices.Clone(roots), func(root *x509.Certificate) bool { return r.Refuses(ring, source, root) })
		ring = ring.WithAdditional(source.ID, roots)
	}
	return ring
}

// Refuses keeps a stolen root out, wherever it comes from. So it does with one that
// was retired here or above, unless the spec spells it out: two authorities that
// read each other's ca.crt would hand it back and forth for ever.
func (r Relatives) Refuses(ring keyring.Keyring, source RootSource, root *x509.Certificate) bool {
	id := plan.KeyID(root.PublicKey)
	if r.saysStolen(ring, id) {
		return true
	}
	if source.PEM != "" {
		return false
	}
	for _, parent := range r.issuers {
		if parent.anyInLine(func(ca *Issuer) bool { return ca.ring.HasRetired(id) }) {
			return true
		}
	}
	return ring.HasRetired(id)
}

// saysStolen asks the authority, its issuers, and those that any of them trusts.
func (r Relatives) saysStolen(ring keyring.Keyring, keyID string) bool {
	if r.saysStolenItself(ring, keyID) {
		return true
	}
	for _, parent := range r.issuers {
		if parent.anyInLine(func(ca *Issuer) bool { return ca.relatives.saysStolenItself(ca.ring, keyID) }) {
			return true
		}
	}
	return false
}

// saysStolenItself believes a trusted authority only about keys of its own line.
func (r Relatives) saysStolenItself(ring keyring.Keyring, keyID string) bool {
	listed := r.authority != nil && managed.CompromisedKeys(r.authority.Spec.CompromisedKeys).Has(keyID)
	return listed || ring.RetiredKeys.IsStolen(keyID) || slices.ContainsFunc(r.sources, func(source RootSource) bool {
		return source.Authority.anyInLine(func(ca *Issuer) bool { return ca.ring.RetiredKeys.IsStolen(keyID) })
	})
}

func (r Relatives) issuersSayStolen(root *x509.Certificate) bool {
	id := plan.KeyID(root.PublicKey)
	for _, parent := range r.issuers {
		if parent.anyInLine(func(ca *Issuer) bool { return ca.ring.RetiredKeys.IsStolen(id) }) {
			return true
		}
	}
	return false
}
