package signing

import (
	"crypto/x509"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

// An Origin is the authorities that answer for one stored certificate: its issuer or, if
// that has been deleted, the nearest authority that was above the issuer. They are found
// by their keys. The zero Origin is that of a certificate which no authority signed.
type Origin struct {
	// names are as [hierarchy.Resolve] returned them for an object in namespace.
	namespace string
	names     []string
	// nearest is the authority at names[depth], or nil if none of them exists.
	nearest *Issuer
	depth   int
}

// Issuer returns the authority that signed the certificate, or nil if there is none.
func (o Origin) Issuer() *Issuer {
	if o.depth > 0 {
		return nil
	}
	return o.nearest
}

// Nearest returns the issuer or, if that is gone, the nearest authority above it. It may be nil.
func (o Origin) Nearest() *Issuer { return o.nearest }

// Text is status.issuer.
func (o Origin) Text() string {
	if len(o.names) == 0 {
		return ""
	}
	return o.names[0]
}

// IsGone reports whether an authority signed the certificate, and no longer exists.
func (o Origin) IsGone() bool {
	_, isAuthority := hierarchy.ParseIssuer(o.namespace, o.Text())
	return isAuthority && o.Issuer() == nil
}

// AboveIfGone is status.issuersAbove.
func (o Origin) AboveIfGone() []string {
	if !o.IsGone() || len(o.names) == 1 {
		return nil
	}
	return o.names[1:]
}

// Above names the authorities over this one, the nearest first, as an object in namespace
// records them. Any that are gone are named too, since they may come back.
func (ca *Issuer) Above(namespace string) []string {
	var texts []string
	for o := ca.origin; ; o = o.nearest.origin {
		names := o.names
		if o.nearest != nil {
			names = names[:o.depth+1]
		}
		for _, text := range names {
			if name, isAuthority := hierarchy.ParseIssuer(o.namespace, text); isAuthority {
				texts = append(texts, hierarchy.NameText(namespace, name))
			}
		}
		if o.nearest == nil {
			return texts
		}
	}
}

// line yields each existing authority above the certificate, with the position in the chain
// of the certificate that it signed.
func (o Origin) line(yield func(position int, ca *Issuer) bool) {
	for position := o.depth; o.nearest != nil && yield(position, o.nearest); position += 1 + o.depth {
		o = o.nearest.origin
	}
}

// Signs reports whether the issuer now signs with the certificate that has a fingerprint.
func (o Origin) Signs(fingerprint string) bool {
	return o.Issuer() != nil && o.nearest.HasCertificate() && o.nearest.Fingerprint() == fingerprint
}

// HasReplaced reports whether the issuer no longer signs with the certificate that has a
// fingerprint, or has been deleted from below an authority that still exists. It goes by the
// issuer's status if the issuer's Secret cannot be used.
func (o Origin) HasReplaced(fingerprint string) bool {
	ca := o.Issuer()
	isShown := ca != nil && !ca.HasCertificate() && ca.authority.Status.Fingerprint == fingerprint
	return o.nearest != nil && !o.Signs(fingerprint) && !isShown
}

// RevocationOf returns the issuer's entry for the certificate, or nil if it is not revoked.
func (o Origin) RevocationOf(c *x509.Certificate) *revocation.Entry {
	if o.Issuer() == nil {
		return nil
	}
	return o.nearest.revocationOf(c)
}

// FlawOf returns what is revoked, retired or stolen in the certificate's chain, or nil. keys
// are the chain's [plan.SignerKeys].
//
// It asks about each link of the chain until an authority still holds the signer's
// certificate, and so has judged the rest. An authority is asked if it is at that place
// in the lineage, or if it knows the signer's key.
func (o Origin) FlawOf(chain []*x509.Certificate, keys []string) *plan.Flaw {
	for i, c := range chain[:max(1, len(chain)-1)] {
		for position, ca := range o.line {
			if position != i && (i >= len(keys) || !ca.knows(keys[i])) {
				continue
			}
			if entry := ca.revocationOf(c); entry != nil {
				return plan.Flawf(v1.ReasonRevoked, "serial %s was revoked (%s) by authority %s", cert.FormatSerial(entry.Serial), entry.Reason, ca.name)
			}
			if len(chain) == 1 {
				return nil
			}
			if g := ca.ring.Find(cert.Fingerprint(chain[i+1])); g != nil {
				return g.Flaw
			}
			if ca.ring.HasRetired(keys[i]) {
				return plan.Flawf(v1.ReasonUntrusted, "key %s of authority %s has retired", keys[i], ca.name)
			}
		}
	}
	return nil
}
