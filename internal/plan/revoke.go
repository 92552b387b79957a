package plan

import (
	"cmp"
	"crypto/x509"
	"math/big"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

// MaxRevoked is the most serials that an authority remembers. Each is listed in
// the CRL of each of its keys, and all must fit in one Secret.
const MaxRevoked = 1000

// loadRevoked falls back on the CRLs, so that a damaged list forgives nobody.
func (r *keyring) loadRevoked() {
	damaged := func(e revocation.Entry) bool {
		_, err := revocation.ParseReason(e.Reason.String())
		year := e.Time.Year()
		return err != nil || e.Serial == nil || year < 1950 || year > 9999
	}
	if decode(r.data[revokedKey], &r.revoked) && len(r.revoked) > 0 && !slices.ContainsFunc(r.revoked, damaged) {
		return
	}
	r.revoked = nil
	for _, g := range r.generations() {
		if list, err := revocation.ParseCRL(r.data[g.id()+CRLSuffix]); err == nil {
			for _, entry := range list.Entries {
				entry.Time = entry.Time.UTC()
				if !damaged(entry) && r.indexOf(entry.Serial) < 0 {
					r.revoked = append(r.revoked, entry)
				}
			}
		}
	}
}

func (r *keyring) indexOf(serial *big.Int) int {
	return slices.IndexFunc(r.revoked, func(e revocation.Entry) bool { return e.Serial.Cmp(serial) == 0 })
}

func (r *keyring) revocationOf(c *x509.Certificate) *revocation.Entry {
	if i := r.indexOf(c.SerialNumber); i >= 0 {
		return &r.revoked[i]
	}
	return nil
}

// revoke remembers the entries of spec.revoke. A bad one does not stop the rest.
func (d *authorityDecision) revoke() (first error) {
	ring := d.ring
	if ring.Active == nil {
		return nil
	}
	if len(d.Spec.Revoke) > 0 && d.Spec.Revocation == nil {
		d.warn("spec.revoke: revoked certificates are replaced, but no client can learn of it; set spec.revocation")
	}
	listed := map[string]bool{}
	var added []revocation.Entry
	for i, spec := range d.Spec.Revoke {
		entry := revocation.Entry{Time: d.now.UTC().Truncate(time.Second)}
		var err error
		entry.Serial, err = cert.ParseSerial(spec.Serial)
		if err == nil {
			entry.Reason, err = revocation.ParseReason(cmp.Or(spec.Reason, "unspecified"))
		}
		if err != nil {
			first = cmp.Or(first, error(problem(v1.ReasonInvalidSpec, "spec.revoke[%d]: %v", i, err)))
			continue
		}
		listed[entry.Serial.String()] = true
		added = append(added, entry)
	}
	for _, entry := range added {
		switch i := ring.indexOf(entry.Serial); {
		case i >= 0 && entry.Reason == revocation.KeyCompromise:
			ring.revoked[i].Reason = entry.Reason // The one reason that changes what happens.
		case i >= 0:
		case len(ring.revoked) < MaxRevoked || ring.forgetOne(listed):
			ring.revoked = append(ring.revoked, entry)
			d.event(v1.ReasonRevoked, "Revoked serial %s (%s)", cert.FormatSerial(entry.Serial), entry.Reason)
		default:
			first = cmp.Or(first, error(problem(v1.ReasonInvalidSpec,
				"spec.revoke: serial %s is NOT revoked, since the authority remembers %d already, which is the most; rotate it, and remove the older entries from the spec once the old key has retired",
				cert.FormatSerial(entry.Serial), MaxRevoked)))
		}
	}
	if missing := int(d.Status.Revoked) - len(ring.revoked); missing > 0 {
		d.warn("spec.revoke: Secret %q has lost %d revoked serials; restore it from a backup, or list them again", d.secret.Name, missing)
	}
	return first
}

// forgetOne makes room by dropping an entry that cannot matter: it is no longer
// in the spec, and every key still in use was generated after it was revoked.
func (r *keyring) forgetOne(listed map[string]bool) bool {
	i := slices.IndexFunc(r.revoked, func(e revocation.Entry) bool {
		return !listed[e.Serial.String()] && !slices.ContainsFunc(r.generations(), func(g *generation) bool {
			return g.KeyCreated.IsZero() || !g.KeyCreated.After(e.Time.Add(time.Second))
		})
	})
	if i >= 0 {
		r.revoked = slices.Delete(r.revoked, i, i+1)
	}
	return i >= 0
}

// revocationOf returns the entry for one of the authority's own certificates
// on its issuer's list, or nil.
func (d *authorityDecision) revocationOf(g *generation) *revocation.Entry {
	if s := d.recordedSigner(d.Namespace, g.Issuer); s != nil {
		return s.ring.revocationOf(g.certificate())
	}
	return nil
}

func (d *authorityDecision) isRevoked(g *generation) bool { return d.revocationOf(g) != nil }

func (d *authorityDecision) isCompromised(g *generation) bool {
	entry := d.revocationOf(g)
	return entry != nil && (entry.Reason == revocation.KeyCompromise || entry.Reason == revocation.CACompromise)
}
