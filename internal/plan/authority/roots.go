package authority

import (
	"slices"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
)

// This file is how ca.crt flows down the hierarchy.

// inheritRoots passes on what the authorities above trust, and what they have
// stopped trusting. A root that they never knew, as after a change of issuer,
// stays for as long as a generation here needs it.
func inheritRoots(in input, ring keyring.Keyring) keyring.Keyring {
	ring = ring.Clone()
	for _, g := range ring.Generations() {
		parent := in.issuers.of(g)
		if parent == nil {
			continue
		}
		g.RootRetired = parent.HasRetired(g.RootFingerprint())
		if g.RootRetired && hasLeftIssuer(ring, g) {
			g.RootRetired = graceIsOver(in, g, parent)
		}
		if g == ring.Active || g == ring.Next {
			g.IssuerBundle = string(parent.Bundle())
		}
	}
	return ring
}

// hasLeftIssuer reports whether g is retiring, and the authority has signed under
// another issuer than g's. That one retires its roots without waiting for us.
func hasLeftIssuer(ring keyring.Keyring, g *keyring.Generation) bool {
	signedElsewhere := func(other *keyring.Generation) bool { return other != ring.Next && other.Issuer != g.Issuer }
	return slices.Contains(ring.Retiring, g) && slices.ContainsFunc(ring.Generations(), signedElsewhere)
}

// graceIsOver reports whether workloads have had time to stop using a generation
// whose former issuer has retired its root. A root that was stolen gets no grace,
// since its propagation is then zero.
func graceIsOver(in input, g *keyring.Generation, former *signing.Issuer) bool {
	above, err := ancestors(in.env, former.Name(), former.Spec().IssuerRef)
	if !plan.IsProblem(err) {
		in.report.Fail(err) // A circle up there is not this authority's problem.
	}
	grace := shortestPropagation(in.timing.Propagation, append(above, former))
	switch {
	case grace == 0:
		return true
	case g.Moved.IsZero():
		return false
	}
	end := g.Moved.Add(grace)
	in.report.RequeueAt(end)
	return !in.now.Before(end)
}

// noteRetiredRoots records, for the authorities below, which of the roots that
// were trusted before no longer are.
func noteRetiredRoots(ring keyring.Keyring, before []string) keyring.Keyring {
	ring = ring.Clone()
	after := dependants.Fingerprints(ring.Roots())
	for _, root := range before {
		if !slices.Contains(after, root) {
			ring.RetiredRoots = managed.Remember(ring.RetiredRoots, root)
		}
	}
	ring.RetiredRoots = slices.DeleteFunc(ring.RetiredRoots, func(root string) bool { return slices.Contains(after, root) })
	return ring
}
