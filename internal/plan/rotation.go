package plan

import (
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
)

// maxRetiring keeps a Secret with a full CRL for every key under 1 MiB.
const maxRetiring = 8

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
	d.acceptLoss()
}

// hasRoom reports whether another rotation may start.
func (d *authorityDecision) hasRoom() bool {
	if active := d.ring.Active; len(d.ring.Retiring) < maxRetiring || active == nil || d.isUseless(active) {
		return true
	}
	d.Position.Busy = true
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
	ring.Next, g.NewRoot = g, d.bringsRoot(g)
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
