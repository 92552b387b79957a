package plan

import (
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
)

// retire starts the overlap of old generations, and drops them at its end.
func (d *authorityDecision) retire(status *v1.RotationStatus) {
	ring := d.ring
	ring.Retiring = slices.DeleteFunc(ring.Retiring, func(g *generation) bool {
		return (g.Disowned || d.reached(g.notAfter())) && d.retired(g)
	})
	if len(ring.Retiring) == 0 {
		return
	}
	unmoved := func(g *generation) bool { return g.Moved.IsZero() }
	unsaved := slices.ContainsFunc(ring.Retiring, func(g *generation) bool { return g.unsaved })
	already := !slices.ContainsFunc(ring.Retiring, unmoved)
	if !unsaved && d.arrived(Goal{Phase: v1.Reissuing, Certificate: ring.Active.fingerprint()}, already, status) && !already {
		for _, g := range ring.Retiring {
			if unmoved(g) {
				g.Moved = d.now.UTC()
			}
		}
		d.event(string(v1.Retiring), "%d of %d dependants have moved; the old key stays trusted for %s", status.Moved, status.Dependants, duration.Format(d.pace.overlap))
	}
	ring.Retiring = slices.DeleteFunc(ring.Retiring, func(g *generation) bool {
		return !unmoved(g) && d.reached(d.retirement(g)) && d.retired(g)
	})
	switch {
	case slices.ContainsFunc(ring.Retiring, unmoved):
		status.Phase, status.WaitingFor = v1.Reissuing, "dependants to be reissued"
	case len(ring.Retiring) > 0:
		last := ring.Retiring[len(ring.Retiring)-1]
		status.Phase, status.WaitingFor, status.Until = v1.Retiring, "overlap", statusTime(d.retirement(last))
		if d.retirement(last).Equal(last.Promised) {
			status.WaitingFor = "certificates signed for Kubernetes' own APIs to expire"
		}
	}
}

// retirement is when g leaves. No overlap at all means that its key was stolen,
// which ends every promise.
func (d *authorityDecision) retirement(g *generation) time.Time {
	end := g.Moved.Add(d.pace.overlap)
	if d.pace.overlap > 0 && g.Promised.After(end) {
		return g.Promised
	}
	return end
}

func (d *authorityDecision) retired(g *generation) bool {
	d.event(EventRetired, "Retired serial %s", g.serial())
	return true
}

// inherit passes on what the authorities above trust, and what they have
// stopped trusting. A root that they never knew, as after a change of issuer,
// stays for as long as a generation here needs it.
func (d *authorityDecision) inherit() {
	for _, g := range d.ring.generations() {
		s := d.recordedSigner(d.Namespace, g.Issuer)
		if s == nil {
			continue
		}
		g.Disowned = slices.Contains(s.ring.Withdrawn, g.rootFingerprint()) && !d.lingers(g, s)
		if g == d.ring.Active || g == d.ring.Next {
			g.Inherited = string(s.Bundle)
		}
	}
}

// lingers reports whether workloads may still use a generation whose issuer has
// been left, and so retired its root without waiting for them. A root that was
// stolen gets no such grace, since its propagation is then zero.
func (d *authorityDecision) lingers(g *generation, former *Signer) bool {
	ring := d.ring
	elsewhere := func(other *generation) bool { return other != ring.Next && other.Issuer != g.Issuer }
	if !slices.Contains(ring.Retiring, g) || !slices.ContainsFunc(ring.generations(), elsewhere) {
		return false
	}
	above, err := ancestors(d.world, former.Name, former.spec.IssuerRef)
	if !isProblem(err) {
		d.failed(err)
	}
	grace := shortestPropagation(d.pace.propagation, append(above, former))
	return grace > 0 && (g.Moved.IsZero() || !d.reached(g.Moved.Add(grace)))
}

// withdraw records which of the roots that were trusted no longer are.
func (d *authorityDecision) withdraw(before []string) {
	ring, after := d.ring, d.ring.standing().Roots
	for _, root := range before {
		if !slices.Contains(after, root) {
			ring.Withdrawn = remember(ring.Withdrawn, root)
		}
	}
	ring.Withdrawn = slices.DeleteFunc(ring.Withdrawn, func(root string) bool { return slices.Contains(after, root) })
}
