package plan

import (
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/duration"
)

const (
	defaultPropagation = 24 * time.Hour
	defaultOverlap     = 30 * 24 * time.Hour
	// maxRetiring keeps a Secret with a full CRL for every key under 1 MiB.
	maxRetiring = 8
)

// pace holds an authority's waits. They are read from the spec at every step,
// so that shortening one takes effect on a rotation under way.
type pace struct{ propagation, overlap, renewBefore time.Duration }

func paceOf(spec *v1.CertificateAuthoritySpec) (p pace, err error) {
	var rotation v1.AuthorityRotation
	if spec.Rotation != nil {
		rotation = *spec.Rotation
	}
	if p.propagation, err = parseDuration("rotation.propagation", rotation.Propagation, defaultPropagation); err != nil {
		return p, err
	}
	if p.overlap, err = parseDuration("rotation.overlap", rotation.Overlap, defaultOverlap); err != nil {
		return p, err
	}
	p.renewBefore, err = parseDuration("renewBefore", spec.RenewBefore, 0)
	return p, err
}

func (d *authorityDecision) readPace() (err error) {
	if d.pace, err = paceOf(&d.Spec); err != nil {
		return invalid(err)
	}
	d.warnOfOverlap(d.pace.propagation, d.pace.overlap)
	return nil
}

func (d *decision) warnOfOverlap(propagation, overlap time.Duration) {
	if overlap < propagation {
		d.warn("spec.rotation.overlap: %s is shorter than propagation, %s, so a slow workload may use the old key after others have dropped it; raise it",
			duration.Format(overlap), duration.Format(propagation))
	}
}

// keep notes that a generation is the one that the spec asks for.
func (d *authorityDecision) keep(g *generation) {
	// The same key may have been given another label or PIN.
	if token := d.keySpec().PKCS11; token != nil && g.Token != nil {
		g.Token = token
	}
	d.settle(g)
	if next := d.ring.Next; g == d.ring.Active && next != nil {
		d.ring.Next = nil
		d.event(EventRetired, "Dropped the next certificate, serial %s, which never signed and is no longer wanted", next.serial())
	}
}

// settle records that the annotation has been acted on, and a loss made good.
func (d *authorityDecision) settle(g *generation) {
	if d.ring.Pending == nil {
		d.ring.Rotate = g.Rotate
	}
	if d.recovering && d.Status.KeyID != "" && d.Status.KeyID != g.keyID() {
		d.ring.FormerKeys = remember(d.ring.FormerKeys, d.Status.KeyID)
	}
}

// hasRoom reports whether another rotation may start.
func (d *authorityDecision) hasRoom() bool {
	if active := d.ring.Active; len(d.ring.Retiring) < maxRetiring || active == nil || d.isUseless(active) {
		return true
	}
	d.warn("spec.rotation.overlap: %d old keys are retiring, which is the most, so the next rotation waits for one to leave; shorten the overlap to hurry it", len(d.ring.Retiring))
	return false
}

// isUseless reports whether waiting for a generation's sake would protect nothing.
func (d *authorityDecision) isUseless(g *generation) bool {
	return !g.hasKey() || g.Disowned || !d.now.Before(g.notAfter()) || d.isRevoked(g)
}

// install makes g the next generation. One that it displaces has signed nothing.
func (d *authorityDecision) install(g *generation, cause string) {
	ring := d.ring
	d.settle(g)
	d.event(v1.ReasonIssued, "Got serial %s for key %s, valid until %s: %s", g.serial(), g.keyID(), stamp(g.notAfter()), cause)
	if ring.Active == nil {
		ring.Active = g
		return
	}
	// A root that only the displaced generation brought has not had its time yet.
	g.NewRoot = !slices.Contains(ring.standing().Roots, g.rootFingerprint()) ||
		ring.Next != nil && ring.Next.NewRoot && ring.Next.rootFingerprint() == g.rootFingerprint()
	ring.Next = g
}

// advance takes every step of a rotation whose time has come.
func (d *authorityDecision) advance() {
	ring, status := d.ring, d.rotation
	if ring.Next != nil && d.published(&status) {
		d.promote()
	}
	var retiring v1.RotationStatus
	d.retire(&retiring)
	if ring.Next == nil && retiring.Phase != "" {
		status = retiring
	}
	status.RetiringKeys = int32(len(ring.Retiring))
	d.rotation = status
}

// published reports whether the next generation may start to sign.
func (d *authorityDecision) published(status *v1.RotationStatus) bool {
	active, next := d.ring.Active, d.ring.Next
	wait := func(what string, until time.Time) bool {
		*status = v1.RotationStatus{Phase: v1.Publishing, WaitingFor: what, Until: statusTime(until), Moved: status.Moved, Dependants: status.Dependants}
		return false
	}
	switch {
	case !next.hasKey():
		return wait("a usable key for the next certificate", time.Time{})
	case d.isUseless(active):
		return true
	}
	if propagation, needed := d.propagation(); needed {
		if next.unsaved {
			d.event(string(v1.Publishing), "Publishing serial %s; it will sign %s after every dependant has it", next.serial(), duration.Format(propagation))
			return wait("dependants to learn of the next certificate", time.Time{})
		}
		arrived := d.arrived(Goal{Phase: v1.Publishing, Certificate: next.fingerprint(), Root: next.rootFingerprint()}, !next.Published.IsZero(), status)
		if !arrived {
			return wait("dependants to learn of the next certificate", time.Time{})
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
	for _, s := range d.above {
		if p, err := paceOf(s.spec); err == nil {
			wait = min(wait, p.propagation)
		}
	}
	return wait, true
}

// arrived reports whether nobody is left to wait for. already says that the
// Secret records as much, in which case only the counts are of interest.
func (d *authorityDecision) arrived(goal Goal, already bool, status *v1.RotationStatus) bool {
	progress, err := d.world.Progress(goal)
	status.Moved, status.Dependants = int32(progress.Moved), int32(progress.Total)
	if last := d.Status.Rotation; already && progress.Waiting > 0 && last != nil {
		status.Moved, status.Dependants = last.Moved, last.Dependants // They are being recounted after a restart.
	}
	return !d.failed(err) && (already || progress.Waiting == 0)
}

func (d *authorityDecision) promote() {
	ring := d.ring
	old, next := ring.Active, ring.Next
	old.Inherited, old.unsaved = "", true
	next.NewRoot, next.Published = false, time.Time{}
	ring.Retiring = append(slices.DeleteFunc(ring.Retiring, func(g *generation) bool { return g.Chain == next.Chain }), old)
	ring.Active, ring.Next = next, nil
	ring.FormerKeys = remember(ring.FormerKeys, old.keyID())
	d.event(string(v1.Reissuing), "Serial %s now signs; dependants are being reissued", next.serial())
}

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
	}
}

func (d *authorityDecision) retirement(g *generation) time.Time {
	return g.Moved.Add(d.pace.overlap)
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
		g.Disowned = slices.Contains(s.ring.Withdrawn, g.rootFingerprint())
		if g == d.ring.Active || g == d.ring.Next {
			g.Inherited = string(s.Bundle)
		}
	}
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
