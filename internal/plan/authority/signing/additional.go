package signing

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
)

// This file is which roots the entries of spec.additionalRoots bring.

// A RootSource is an entry of spec.additionalRoots.
type RootSource struct {
	v1.AdditionalRoot
	// ID is as in [keyring.AdditionalRoots], and so a stored format.
	ID string
	// Authority is the one that AuthorityRef names, if that exists.
	Authority *Issuer
}

// rootSources returns the entries of spec.additionalRoots, without their authorities.
func rootSources(authority *v1.CertificateAuthority) []RootSource {
	var sources []RootSource
	inline := 0
	for _, entry := range authority.Spec.AdditionalRoots {
		source := RootSource{AdditionalRoot: entry}
		switch {
		case entry.AuthorityRef != nil:
			source.ID = "authority:" + hierarchy.NameText(authority.Namespace, hierarchy.TrustedName(authority.Namespace, entry.AuthorityRef))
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

func (r Relatives) refreshAdditional(ring keyring.Keyring) keyring.Keyring {
	// What a removed entry brought stays until the authority has read the others,
	// since one of them may have the same root. A restore must not bring it back.
	for _, id := range r.Removed(ring) {
		ring = ring.WithAdditional(id, slices.DeleteFunc(slices.Clone(ring.AdditionalFrom(id)), func(root *x509.Certificate) bool {
			hasRetired := func(source RootSource) bool { return Origin{nearest: source.Authority}.HasDropped(root) }
			return slices.ContainsFunc(r.sources, hasRetired) || r.Refuses(ring, RootSource{}, root) || !slices.Contains(r.authority.Status.TrustedRoots, cert.Fingerprint(root))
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

// Refuses reports whether a root must be kept out of an entry. A stolen root always must.
// So must a root that was retired here or above, unless the spec spells it out: two
// authorities that read each other's ca.crt would hand that root back and forth for ever.
func (r Relatives) Refuses(ring keyring.Keyring, source RootSource, root *x509.Certificate) bool {
	fate := r.fateOf(ring, root)
	return fate == stolen || fate == retired && source.PEM == ""
}
