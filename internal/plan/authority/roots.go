package authority

import (
	"slices"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
)

// This file is the authority's own part in how ca.crt flows down the hierarchy.

// inheritRoots passes on what the authorities above trust, and what they have
// stopped trusting.
func inheritRoots(in input, ring keyring.Keyring) keyring.Keyring {
	ring = in.relatives.Refresh(ring)
	for _, g := range ring.Retiring {
		former := in.relatives.OriginOf(g)
		if !g.RootRetired && signing.HasLeftIssuer(ring, g) && former.HasDropped(g.Root()) {
			g.RootRetired = graceIsOver(in, g, former.Issuer())
		}
	}
	return ring
}

// graceIsOver reports whether workloads have had time to stop using a generation
// whose former issuer has retired its root. former is nil if that issuer is gone.
func graceIsOver(in input, g *keyring.Generation, former *signing.Issuer) bool {
	grace := in.timing.Propagation
	if former != nil {
		above, _ := ancestors(in.env, former.Name(), former.Spec().IssuerRef) // A circle up there is not this authority's problem.
		above = append(above, former)
		if shortestWaits(in.timing, above).Propagation == 0 {
			return true
		}
		grace = crlPropagation(in, above)
	}
	return !g.Moved.IsZero() && !in.report.IsAhead(g.Moved.Add(grace))
}

// noteRetiredRoots records, for the authorities below, which of the roots that
// were trusted before no longer are.
func noteRetiredRoots(in input, ring keyring.Keyring) keyring.Keyring {
	if ring.Active == nil {
		return ring
	}
	before := dependants.Fingerprints(ring.AsStored().Roots())
	if in.recovering {
		before = append(before, in.ca.Status.TrustedRoots...)
	}
	after := dependants.Fingerprints(ring.Roots())
	// Backwards, so that the root that signed is the last to be forgotten.
	for _, root := range slices.Backward(before) {
		if !slices.Contains(after, root) {
			ring.RetiredRoots = managed.Remember(ring.RetiredRoots, root)
		}
	}
	ring.RetiredRoots = slices.DeleteFunc(ring.RetiredRoots, func(root string) bool { return slices.Contains(after, root) })
	return ring
}

// noteMove marks a next generation that will cut the authority's workloads off from
// their present peers, and warns of that for as long as the move lasts. A root
// takes all its peers along.
func noteMove(in input, ring keyring.Keyring) keyring.Keyring {
	if ring.Next != nil {
		ring.Next.BreaksTrust = len(ring.Active.Chain()) > 1 && breaksTrust(in, ring)
	}
	if ring.Next != nil && ring.Next.BreaksTrust || ring.Next == nil && len(ring.Retiring) > 0 && ring.Active != nil && ring.Active.BreaksTrust {
		in.report.Warn("it moves to another root, and the two do not trust each other, so its workloads and those left under the old one will fail handshakes; to prevent that, first have each side list the other's root in spec.additionalRoots")
	}
	return ring
}

func breaksTrust(in input, ring keyring.Keyring) bool {
	from := signing.Side{Origin: in.relatives.OriginOf(ring.Active), Root: ring.Active.Root()}
	to := signing.Side{Origin: in.relatives.OriginOf(ring.Next), Root: ring.Next.Root()}
	// Of peers outside the cluster nothing is known but what the spec suggests.
	for _, source := range in.relatives.Sources() {
		from.Trusted = append(from.Trusted, ring.AdditionalFrom(source.ID)...)
	}
	to.Trusted = ring.Roots()
	return !from.Meets(to)
}
