package authority

import (
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

// MaxRevoked is the most serials that an authority remembers.
const MaxRevoked = keyring.MaxRevoked

// revoke remembers the entries of spec.revoke. A bad one does not stop the rest.
func revoke(in input, ring keyring.Keyring) keyring.Keyring {
	if ring.Active == nil {
		return ring
	}
	if len(in.ca.Spec.Revoke) > 0 && in.ca.Spec.Revocation == nil {
		in.report.Warn("spec.revoke: revoked certificates are replaced, but no client can learn of it; set spec.revocation")
	}

	listed := listedSerials(in)
	for i, spec := range in.ca.Spec.Revoke {
		entry, err := keyring.ParseRevocation(spec.Serial, spec.Reason, in.now)
		if err != nil {
			in.report.Fail(plan.Problemf(v1.ReasonInvalidSpec, "spec.revoke[%d]: %v", i, err))
			continue
		}
		if keyring.IndexOfSerial(ring.Revoked, entry.Serial) >= 0 {
			ring = ring.WithRevoked(entry) // Its reason may be a graver one.
			continue
		}
		if len(ring.Revoked) >= MaxRevoked {
			i := indexOfObsolete(ring, listed)
			if i < 0 {
				in.report.Fail(plan.Problemf(v1.ReasonInvalidSpec,
					"spec.revoke: serial %s is NOT revoked, since the authority remembers %d already, which is the most; rotate it, and remove the older entries from the spec once the old key has retired",
					cert.FormatSerial(entry.Serial), MaxRevoked))
				continue
			}
			ring.Revoked = slices.Delete(ring.Revoked, i, i+1)
		}
		ring.Revoked = append(ring.Revoked, entry)
		in.report.Event(v1.ReasonRevoked, "Revoked serial %s (%s)", cert.FormatSerial(entry.Serial), entry.Reason)
	}

	if missing := int(in.ca.Status.Revoked) - len(ring.Revoked); missing > 0 {
		in.report.Warn("spec.revoke: Secret %q has lost %d revoked serials; restore it from a backup, or list them again", in.secretName, missing)
	}
	return ring
}

// listedSerials returns the serials of spec.revoke, in decimal.
func listedSerials(in input) map[string]bool {
	listed := map[string]bool{}
	for _, entry := range in.ca.Spec.Revoke {
		if serial, err := cert.ParseSerial(entry.Serial); err == nil {
			listed[serial.String()] = true
		}
	}
	return listed
}

// indexOfObsolete finds an entry that cannot matter, or returns -1: it is no longer
// in the spec, and every key still in use was generated after it was revoked.
func indexOfObsolete(ring keyring.Keyring, listed map[string]bool) int {
	generations := ring.Generations()
	return slices.IndexFunc(ring.Revoked, func(e revocation.Entry) bool {
		return !listed[e.Serial.String()] && !slices.ContainsFunc(generations, func(g *keyring.Generation) bool { return mayHaveSigned(g, e) })
	})
}

func mayHaveSigned(g *keyring.Generation, e revocation.Entry) bool {
	return g.KeyCreated.IsZero() || !g.KeyCreated.After(e.Time.Add(time.Second))
}

// unlistedRevocations returns the revocations that spec.revoke no longer lists, and
// that only the Secret would remember.
func unlistedRevocations(in input, ring keyring.Keyring) []v1.RevokedSerial {
	listed := listedSerials(in)
	var unlisted []v1.RevokedSerial
	for _, e := range ring.Revoked {
		if !listed[e.Serial.String()] {
			unlisted = append(unlisted, v1.RevokedSerial{Serial: cert.FormatSerial(e.Serial), Reason: e.Reason.String(), Time: *plan.StatusTime(e.Time)})
		}
	}
	return unlisted
}
