package hmackey

import (
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
)

// This file sees to it that a key which has left, or was stolen, stays out.

// catchUp brings a restored keyring forward to what the status has seen.
func catchUp(in input, ring keyring) keyring {
	status := &in.object.Status
	if status.KeyID == "" {
		return ring
	}
	storedRotate := ring.Rotate
	ring.Rotations = ring.CatchUp(&status.Status)
	ring.RetiredKeys = ring.RetiredKeys.CatchUp(status.RetiredKeys)
	if ring.Current == nil {
		return ring
	}

	isPresent := func(k *key) bool { return k != nil && k.ID == status.KeyID && k.secret != nil }
	previous := slices.IndexFunc(ring.Previous, isPresent)
	switch {
	case isPresent(ring.Next):
		ring = ring.withPrevious(ring.Current, in.now)
		ring.Current, ring.Next = ring.Next, nil
		// Keys retire in order, so the count says which have, even if no list does.
		ring.Previous = ring.Previous[:min(len(ring.Previous), retiringIn(status))]
		in.report.Event(plan.EventRepaired, "Secret %s was from before key %s began to sign, so that key signs again", in.secretName, ring.Current.ID)
	case previous >= 0 && ring.RetiredKeys.Has(ring.Current.ID):
		ring.Current = ring.Previous[previous]
		ring.Previous = ring.Previous[previous+1:]
	}

	hasRetired := func(k *key) bool { return k != nil && ring.RetiredKeys.Has(k.ID) }
	ring.Previous = slices.DeleteFunc(ring.Previous, hasRetired)
	lostRotation := ring.Rotate != storedRotate && ring.Current.ID == status.KeyID
	if hasRetired(ring.Next) || lostRotation {
		ring.Next = in.generate()
		in.report.Event(plan.EventRepaired, "Publishing key %s in place of a next key that Secret %s had lost", ring.Next.ID, in.secretName)
	}
	return ring
}

func retiringIn(status *v1.HMACKeyStatus) int {
	if status.Rotation == nil {
		return 0
	}
	return max(0, int(status.Rotation.RetiringKeys))
}

// isStolen reports whether the key in use is listed, or is beside one that is. An old
// backup with a stolen key counts too: workloads sign with whatever the Secret holds,
// so it cannot wait for a better backup, as an authority can.
func isStolen(in input, ring keyring) bool {
	isListed := func(id string) bool { return in.compromised().Has(id) && !ring.RetiredKeys.Has(id) }
	if lacksPresentKey(in, ring) {
		wasStolen := func(id string) bool { return in.compromised().Has(id) || ring.RetiredKeys.IsStolen(id) }
		return isListed(in.object.Status.KeyID) || slices.ContainsFunc(ring.ids(), wasStolen)
	}
	return slices.ContainsFunc(ring.ids(), isListed)
}

func lacksPresentKey(in input, ring keyring) bool {
	present := in.object.Status.KeyID
	return present != "" && !slices.Contains(ring.ids(), present) && !slices.Contains(ring.FormerKeys, present)
}

// replaceStolenKeys leaves a new key alone in the Secret, and waits for nothing.
func replaceStolenKeys(in input, stolen keyring) keyring {
	ring := keyring{Current: in.generate(), FormerKeys: stolen.FormerKeys, RetiredKeys: stolen.RetiredKeys}
	ring.Rotations = stolen.With(stolen.InForce(in.object))
	ids := stolen.ids()
	present := in.object.Status.KeyID
	if present != "" && !ring.RetiredKeys.Has(present) {
		ids = append(ids, present)
	}
	// The oldest first, since a long list forgets those.
	for _, id := range slices.Backward(ids) {
		ring.FormerKeys = managed.Remember(ring.FormerKeys, id)
		wasElsewhere := id == present && lacksPresentKey(in, stolen) && !in.compromised().Has(id)
		ring.RetiredKeys = ring.RetiredKeys.With(v1.RetiredKey{ID: id, Stolen: !wasElsewhere})
	}
	in.report.Event(v1.ReasonIssued, "Generated key %s in place of the stolen ones, which are accepted no more", ring.Current.ID)
	return ring
}
