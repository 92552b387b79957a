package plan

import (
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
)

// published reports whether the next generation may start to sign.
func (d *authorityDecision) published(status *v1.RotationStatus) bool {
	active, next := d.ring.Active, d.ring.Next
	wait := func(what string, until time.Time) bool {
		*status = v1.RotationStatus{Phase: v1.Publishing, WaitingFor: what, Until: statusTime(until), Moved: status.Moved, Dependants: status.Dependants}
		return false
	}
	switch {
	case d.reached(next.notAfter()), d.isUseless(next):
		return wait("a usable next certificate", time.Time{})
	case d.isUseless(active):
		return true
	}
	if propagation, needed := d.propagation(); needed {
		if next.unsaved {
			d.event(string(v1.Publishing), "Publishing serial %s; it will sign %s after every dependant has it", next.serial(), duration.Format(propagation))
			return wait("dependants to learn of the next certificate", time.Time{})
		}
		roots := []string{next.rootFingerprint()}
		if next.Issuer != active.Issuer {
			roots = union(roots, fingerprints(next.inheritedRoots()))
		}
		for _, root := range roots {
			if !d.arrived(Goal{Phase: v1.Publishing, Certificate: next.fingerprint(), Root: root}, !next.Published.IsZero(), status) {
				return wait("dependants to learn of the next certificate", time.Time{})
			}
		}
		if next.Published.IsZero() {
			next.Published = d.now.UTC()
		}
		// Too near the end for both, trusting the new and leaving the old share the time.
		if left := min(active.notAfter().Sub(next.Published), next.notAfter().Sub(next.Published)); left/2 < propagation {
			propagation = left / 2
			d.warn("spec.rotation.propagation: the certificate ends too soon for it, so it is cut to %s; choose a longer validity or a shorter propagation", duration.Format(propagation))
		}
		if until := next.Published.Add(propagation); !d.reached(until) {
			return wait("propagation", until)
		}
	}
	if start := next.notBefore(); !d.now.Before(active.notBefore()) && !d.reached(start) {
		return wait("the next certificate to become valid", start)
	}
	return true
}

// bringsRoot reports whether g needs a root that dependants may not trust yet.
// Being in ca.crt is not enough, since a root may have joined it a moment ago.
func (d *authorityDecision) bringsRoot(g *generation) bool {
	active := d.ring.Active
	inherited := fingerprints(active.inheritedRoots())
	// An issuer signs under a root only after publishing it to all below it.
	if g.Issuer == active.Issuer && slices.Contains(inherited, g.rootFingerprint()) {
		return false
	}
	var used []string
	for _, old := range append([]*generation{active}, d.ring.Retiring...) {
		if !old.Disowned {
			used = append(used, old.rootFingerprint())
		}
	}
	// A new issuer may be about to sign under a root that it published to others.
	if s := d.recordedSigner(d.Namespace, g.Issuer); s != nil && g.Issuer != active.Issuer &&
		slices.ContainsFunc(s.Standing.Roots, func(root string) bool { return !slices.Contains(used, root) && !slices.Contains(inherited, root) }) {
		return true
	}
	return !slices.Contains(used, g.rootFingerprint())
}

// propagation returns how long the next generation must be known before it signs.
func (d *authorityDecision) propagation() (wait time.Duration, needed bool) {
	wait = d.pace.propagation
	if d.ring.Next.NewRoot {
		return wait, true
	}
	// Under a trusted root there is nothing to learn, unless CRLs are handed out:
	// a verifier that reads ca.crl rejects a key for which it has no CRL yet.
	if d.Spec.Revocation == nil || d.Spec.Trust == nil || d.ring.Next.id() == d.ring.Active.id() {
		return 0, false
	}
	return shortestPropagation(wait, d.above), true
}
