package authority

import (
	"cmp"
	"slices"

	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/managed"
)

// This file accounts for the keys that leave the Secret. It compares the keyring
// with the stored one, so it misses none, whichever step has dropped it.

// departed returns the stored generations that the keyring no longer has.
func departed(ring keyring.Keyring) []*keyring.Generation {
	return slices.DeleteFunc(ring.AsStored().Generations(), func(g *keyring.Generation) bool { return ring.Find(g.Fingerprint()) != nil })
}

// neverSigned reports whether a departed generation was only ever the next.
func neverSigned(in input, ring keyring.Keyring, g *keyring.Generation) bool {
	return g == ring.AsStored().Next && !in.recovering && !slices.Contains(ring.FormerKeys, g.KeyID())
}

// noteRetiredKeys retires each key whose last certificate has left, and starts an
// emergency if that key was stolen.
func noteRetiredKeys(in input, ring keyring.Keyring) keyring.Keyring {
	status := &in.ca.Status
	var leaving []string
	for _, g := range departed(ring) {
		// Someone else's root may have been found in an adopted ca.crt.
		isOurs := g.HasKey() || ring.Knows(g.KeyID())
		// A supplied key that was withdrawn in time may be supplied again.
		withdrawn := (!g.Location.IsSecret() || g.Issuer == hierarchy.Import) && neverSigned(in, ring, g)
		if isOurs && !withdrawn {
			leaving = append(leaving, g.KeyID())
		}
	}
	if p := ring.AsStored().Pending; p != nil && !p.Named {
		leaving = append(leaving, p.KeyID())
	}
	if in.recovering {
		leaving = append(leaving, status.KeyID)
	}
	declared := ring.RetiredKeys
	ring.RetiredKeys = ring.RetiredKeys.Retire(leaving, ring.KeyIDs(), in.hasTiming && in.timing.IsEmergency())

	for _, g := range departed(ring) {
		if ring.RetiredKeys.IsStolen(g.KeyID()) {
			ring = noteStolen(ring, g, declared.IsStolen(g.KeyID()))
		}
	}
	if in.recovering && ring.RetiredKeys.IsStolen(status.KeyID) && slices.Contains(status.TrustedRoots, status.Fingerprint) {
		ring = withEmergency(ring, status.Fingerprint)
	}
	return ring
}

// noteStolen starts the emergency for a stolen generation. declared is false if the key counts
// as stolen only because both waits are 0s. Such a key may well be sound, and is not revoked.
func noteStolen(ring keyring.Keyring, g *keyring.Generation, declared bool) keyring.Keyring {
	if len(g.Chain()) == 1 {
		return withEmergency(ring, g.Fingerprint())
	}
	if declared {
		ring.Unrevoked = append(slices.Clip(ring.Unrevoked), g.WithoutState())
	}
	return withEmergency(ring)
}

func withEmergency(ring keyring.Keyring, roots ...string) keyring.Keyring {
	ring.Emergency = cmp.Or(ring.Emergency, &keyring.Emergency{})
	ring.Emergency.Unsaved = true
	for _, root := range roots {
		ring.Emergency.Roots = managed.Remember(ring.Emergency.Roots, root)
	}
	return ring
}

// maxUnrevoked is what one emergency can bring: every key of a full keyring.
const maxUnrevoked = 10

// warnOfStolenKeys says what is left to do. A stolen intermediate's certificate
// chains to the root as well as ever, until it is revoked.
func warnOfStolenKeys(in input, ring keyring.Keyring) keyring.Keyring {
	managed.CompromisedKeys(in.ca.Spec.CompromisedKeys).WarnOfUnknown(in.report, slices.Concat(ring.KeyIDs(), ring.FormerKeys), ring.RetiredKeys)

	var unrevoked []*keyring.Generation
	for _, g := range ring.Unrevoked[max(0, len(ring.Unrevoked)-maxUnrevoked):] {
		origin := in.relatives.OriginOf(g)
		if origin.Nearest() == nil {
			in.report.Event(plan.EventRepaired, "Stolen key %s has serial %s, which no authority here can revoke; have its issuer do so", g.KeyID(), g.Serial())
			continue
		}
		if origin.FlawOf(g.Chain(), g.SignerKeys()) == nil && !origin.HasDropped(g.Root()) && in.report.IsAhead(g.NotAfter()) {
			issuer, _ := hierarchy.ParseIssuer(in.ca.Namespace, origin.Text())
			in.report.Warn("spec.compromisedKeys: the certificate of stolen key %s is still valid; add {serial: %q, reason: cACompromise} to spec.revoke of authority %s, and replace the root too unless every verifier checks revocation",
				g.KeyID(), g.Serial(), issuer)
			unrevoked = append(unrevoked, g)
		}
	}
	ring.Unrevoked = unrevoked
	return ring
}

func describeRetired(ring keyring.Keyring, keyID string) string {
	if ring.RetiredKeys.IsStolen(keyID) {
		return "key " + keyID + " counts as stolen, and never signs again"
	}
	return "key " + keyID + " has retired, and never signs for this authority again"
}
