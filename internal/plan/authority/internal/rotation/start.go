package rotation

import (
	"slices"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/managed"
)

// maxRetiring keeps a Secret with a full CRL for every key under 1 MiB.
const maxRetiring = 8

// MustDefer reports whether another rotation has to wait for an old key to leave
// before it may [Start], and warns if so.
func MustDefer(ring keyring.Keyring, in Input) bool {
	if len(ring.Retiring) < maxRetiring || ring.Active == nil || in.isUnusable(ring.Active) || in.Timing.IsEmergency() {
		return false
	}
	in.Report.Warn("spec.rotation.overlap: %d old keys are retiring, which is the most, so the next rotation waits for one to leave; shorten the overlap to hurry it", len(ring.Retiring))
	return true
}

// bringsRoot reports whether g needs a root that dependants may not trust yet.
// Being in ca.crt is not enough, since a root may have joined it a moment ago.
func bringsRoot(ring keyring.Keyring, g *keyring.Generation, issuerRoots []string) bool {
	inherited := dependants.Fingerprints(ring.Active.InheritedRoots())
	sameIssuer := g.Issuer == ring.Active.Issuer
	if sameIssuer && slices.Contains(inherited, g.RootFingerprint()) {
		return false // An issuer signs under a root only after publishing it to all below it.
	}

	var used []string
	for _, old := range append([]*keyring.Generation{ring.Active}, ring.Retiring...) {
		if !old.RootRetired {
			used = append(used, old.RootFingerprint())
		}
	}
	isUnknown := func(root string) bool { return !slices.Contains(used, root) && !slices.Contains(inherited, root) }
	if !sameIssuer && slices.ContainsFunc(issuerRoots, isUnknown) {
		return true // A new issuer may be about to sign under a root that it published to others.
	}
	return !slices.Contains(used, g.RootFingerprint())
}

// rootsToPublish returns the roots that every dependant must have before the next
// generation signs. Under a new issuer, that is all that the issuer may sign under.
func rootsToPublish(ring keyring.Keyring, in Input) []string {
	roots := []string{ring.Next.RootFingerprint()}
	if ring.Next.Issuer != ring.Active.Issuer {
		roots = managed.Union(roots, in.IssuerRoots)
	}
	return roots
}
