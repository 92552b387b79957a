package laws

import (
	"slices"

	v1 "certwright.io/certwright/api/v1"
)

// checkNotLeftInSilence is law 6: what is behind its root is listed there.
func (j *judge) checkNotLeftInSilence(o object) {
	s, f := j.state(), j.filesOf(o)
	signers := j.signers(o)
	if !s.owns(o) || len(f.own) == 0 || len(signers) == 0 {
		return
	}
	// Its issuers may have moved since, and taken it along.
	var path []*v1.CertificateAuthority
	for below := o; len(path) < 5; below = path[len(path)-1] {
		above := j.signers(below)
		i := slices.IndexFunc(above, func(n name) bool { return s.authority(n) != nil })
		if i < 0 {
			break
		}
		path = append(path, s.authority(above[i]))
	}
	if len(path) == 0 {
		return
	}
	top := path[len(path)-1]
	if !j.isUsable(top) || s.isUnwritable(top) || len(j.filesOf(top).own) == 0 || j.isBehindItsStatus(top) {
		return
	}
	offered := j.filesOf(top)
	lacksRoot := slices.ContainsFunc(offered.roots, func(root *certificate) bool {
		return !slices.Contains(f.roots, root) || f.store != nil && !slices.Contains(f.store, root)
	})
	keepsRoot := slices.ContainsFunc(f.trusted(), func(root *certificate) bool { return j.isGone(root) && !j.mayTrustRetired(o, root) })
	holdsAny := slices.ContainsFunc(f.trusted(), func(root *certificate) bool {
		return slices.Contains(offered.roots, root) || j.keeper[root.keyID] == nameOf(top)
	})
	if !holdsAny && !isReady(o) {
		// Its issuer took it along to another root before it was deleted.
		j.check(6, slices.ContainsFunc(s.objects, func(other object) bool {
			a, ok := other.(*v1.CertificateAuthority)
			return ok && a != o && lists(a, o)
		}), o, "it has none of the roots of %s, and nothing lists it", top.Name)
		return
	}
	if lacksRoot || keepsRoot {
		j.check(6, lists(top, o), o, "its roots are not those of %s, which does not list it\n%s", top.Name, describe(top))
		return
	}
	chainsThrough := false
	for c := f.own[0]; c != nil; c = j.issuerOf[c] {
		chainsThrough = chainsThrough || c == offered.own[0]
	}
	if chainsThrough && j.flawIn(o, f.own[0]) == "" {
		return
	}
	accountedFor := func(other object) bool {
		return lists(top, other) || phaseOf(other) == v1.Publishing || warns(other, "old keys are retiring")
	}
	heldUp := slices.ContainsFunc(path[:len(path)-1], func(a *v1.CertificateAuthority) bool { return accountedFor(a) })
	mayBeLeaving := isReady(o) && phaseOf(o) == v1.Publishing
	j.check(6, lists(top, o) || mayBeLeaving || isReady(o) && accountedFor(o) || heldUp && j.flawIn(o, f.own[0]) == "", o, "it is behind %s, which does not list it\n%s", top.Name, describe(top))
}

// checkNoHealthyOneIsListed is the rest of law 6.
func (j *judge) checkNoHealthyOneIsListed(a *v1.CertificateAuthority) {
	for _, b := range a.Status.Blocked {
		listed := name{Namespace: b.Namespace, Name: b.Name}
		if b.Kind == "Deployment" || b.Kind == "APIService" {
			continue // They are checked from their own side.
		}
		o := j.state().find(listed)
		j.check(6, o != nil, a, "it lists %s, which is gone", b.Name)
		wentOn := a.Status.Rotation != nil && a.Status.Rotation.RetiringKeys > 0 && phaseOf(a) != v1.Reissuing || a.Status.Rotation != nil && a.Status.Rotation.RetiringKeys > 1 || !isReady(a)
		isWaiting := phaseOf(o) == v1.Publishing || warns(o, "old keys are retiring")
		j.check(6, !isReady(o) || j.exempt(overdue, isWaiting && wentOn), a, "it lists %s, which is healthy\n%s", b.Name, describe(o))
	}
}
