package laws

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
)

// This file has the laws for workloads that are restarted, and for injected bundles.
// Their handshakes are in peers_test.go.

// settle is a little more than the manual says that a restart waits.
const settle = 7 * time.Second

// hasContent reports whether a pod has what its Secret does, but for the order of roots.
func (p *pod) hasContent(present *files) bool {
	lacks := func(root *certificate) bool { return !slices.Contains(p.files.roots, root) }
	sameRoots := len(p.files.roots) == len(present.roots) && !slices.ContainsFunc(present.roots, lacks)
	return sameRoots && slices.Equal(p.files.own, present.own) && slices.Equal(p.files.keys, present.keys) && p.files.signing == present.signing
}

func (j *judge) hasOldPod(d *deployment) bool {
	present := j.read(j.state().secrets[d.secret])
	return slices.ContainsFunc(d.pods, func(p *pod) bool { return !p.hasContent(present) })
}

// mayHaveOldPod goes by the times, as the operator must.
func (j *judge) mayHaveOldPod(d *deployment) bool {
	return slices.ContainsFunc(d.pods, func(p *pod) bool { return p.CreationTimestamp.Time.Before(j.changed[d.secret].Add(settle)) })
}

// noteChange is called for each new version of a Secret. before may be nil.
func (j *judge) noteChange(secret name, before, after *files, byHand bool) {
	now := j.cluster.now()
	if byHand {
		j.byHand[secret] = now
	}
	if byHand || !(&pod{files: before}).hasContent(after) || !slices.Equal(before.store, after.store) || before.keyFile != after.keyFile {
		j.changed[secret] = now
	}
}

// wasPutBack reports whether a person has written the Secret since one of the pods started.
func (j *judge) wasPutBack(d *deployment) bool {
	return slices.ContainsFunc(d.pods, func(p *pod) bool { return p.CreationTimestamp.Time.Before(j.byHand[d.secret]) })
}

func (j *judge) checkRestartIsNeeded(d *deployment) {
	if !j.mayHaveOldPod(d) && d.Labels[v1.RestartLabel] != "crl" {
		breach("%s is restarted, though its pods have all there is", d.Name)
	}
}

// ownerOf returns nil if a workload's Secret is nobody's.
func (j *judge) ownerOf(d *deployment) object {
	for _, o := range j.state().objects {
		if secretOf(o) == d.secret && j.state().owns(o) {
			return o
		}
	}
	return nil
}

// rotatorsOf returns those that would list something which holds an object's files.
func (j *judge) rotatorsOf(o object) (all []object) {
	for _, n := range j.ancestry(o) {
		if other := j.state().find(n); other != nil && kindOf(other) != v1.KindCertificateRequest {
			all = append(all, other)
		}
	}
	return all
}

func listedBy(rotators []object, kind string, n name) bool {
	return slices.ContainsFunc(rotators, func(o object) bool {
		return slices.ContainsFunc(fieldsOf(o).blocked, func(b v1.BlockedDependant) bool { return b.Kind == kind && b.Name == n.Name })
	})
}

// checkGivingUp is law 2 for a write: a rotation goes on without pods only after its timeout.
func (j *judge) checkGivingUp(o object, before, after *files) {
	now := j.cluster.now()
	for _, key := range after.keys {
		j.firstSeen[key] = cmp.Or(j.firstSeen[key], now)
	}
	if len(after.keys) > 1 {
		j.firstRotation = cmp.Or(j.firstRotation, now)
	}
	if !after.podsLeftBehind.After(before.podsLeftBehind) {
		return
	}
	// The first key is the one that was there before.
	seen := make([]time.Time, len(before.keys))
	for i, key := range before.keys {
		seen[i] = j.firstSeen[key]
	}
	slices.SortFunc(seen, time.Time.Compare)
	began, timeout := seen[min(1, len(seen)-1)], 7*24*time.Hour
	for _, other := range j.rotatorsOf(o) {
		if pods := fieldsOf(other).pods; pods != nil && slices.Contains(j.withIssuers(nameOf(o)), nameOf(other)) {
			timeout = min(timeout, must(duration.Parse(string(pods.Timeout))))
		}
	}
	if len(j.signers(o)) > 0 {
		began = j.firstRotation // It may have its budget from any rotation above.
	}
	endsSoon := slices.ContainsFunc(before.chains, func(chain []*certificate) bool { return chain[0].NotAfter.Before(now.Add(timeout)) })
	j.check(2, !now.Before(began.Add(timeout)) || j.exempt(warnedOf, endsSoon), o, "it went on without pods before its timeout")
	j.peers.excusePods(leftBehind, o)
}

// checkWorkload is laws 4 and 6 at rest: old pods are being replaced, or are listed.
func (j *judge) checkWorkload(d *deployment) {
	owner := j.ownerOf(d)
	settling := j.cluster.now().Before(j.changed[d.secret].Add(settle))
	if owner == nil || settling {
		return
	}
	rotators := j.rotatorsOf(owner)
	listed := listedBy(j.state().objects, "Deployment", nameOf(d))
	gaveUp := slices.ContainsFunc(j.state().objects, func(o object) bool { return !j.filesOf(o).podsLeftBehind.IsZero() })
	j.check(6, !listed || j.mayHaveOldPod(d) && (d.Spec.Paused || gaveUp), owner, "its workload is listed, and is healthy")

	if !j.hasOldPod(d) || len(rotators) == 0 || j.exempt(restoredFiles, j.wasPutBack(d)) {
		return
	}
	if d.Spec.Paused {
		j.check(6, listedBy(rotators, "Deployment", nameOf(d)), owner, "its workload is paused with old pods, and is not listed")
		return
	}
	// The others of its namespace may each keep the place for ten minutes.
	hadItsTurn := j.cluster.now().After(j.changed[d.secret].Add(time.Hour)) && j.cluster.now().After(j.disturbed.Add(time.Hour))
	present := j.filesOf(owner)
	isKept := func(p *pod) bool { return p.DeletionTimestamp == nil && !p.hasContent(present) }
	j.check(4, !hadItsTurn || present.signing == "" || !slices.ContainsFunc(d.pods, isKept), owner, "its workload has not been restarted")
}

// checkBundlesCameFirst is law 2 for a write: no propagation starts before every bundle has the root.
func (j *judge) checkBundlesCameFirst(o object, before, after *files) {
	if !after.published || before.published && before.next == after.next {
		return
	}
	next := after.chains[1]
	root := next[len(next)-1]
	for _, t := range j.state().targets {
		source := j.state().find(t.source.Name)
		if source == nil || !slices.Contains(j.withIssuers(t.source.Name), nameOf(o)) || !slices.Contains(j.filesOf(source).roots, root) || !j.state().owns(source) {
			continue
		}
		cutOff := slices.ContainsFunc(j.withIssuers(t.source.Name), func(n name) bool {
			between := j.state().find(n)
			return between == nil || !isReady(between) || j.state().isUnwritable(between) || !j.isUsable(between)
		})
		cameLater := t.unseen || t.moving || slices.Contains(t.missed, root)
		j.check(2, slices.Contains(j.parse(t.Spec.CABundle), root) || j.exempt(changedTrust, cameLater) || j.exempt(leftBehind, t.unwritable || cutOff || listedBy([]object{o}, t.Kind, nameOf(t))), o, "its propagation began before %s had the root", t.Name)
	}
}

// checkBundle is laws 4 and 6 at rest: a bundle is its source's ca.crt, or is listed.
func (j *judge) checkBundle(t *target) {
	listed := listedBy(j.state().objects, t.Kind, nameOf(t))
	source := j.state().find(t.source.Name)
	if source == nil || !j.state().owns(source) || !j.isUsable(source) || len(j.filesOf(source).roots) == 0 {
		return
	}
	j.check(6, !listed || t.unwritable, source, "%s is listed, and is healthy", t.Name)
	equal := bytes.Equal(t.Spec.CABundle, j.state().secret(source).Data["ca.crt"])
	// An authority passes on what it cannot store itself.
	isAhead := kindOf(source) == v1.KindCertificateAuthority && !isReady(source)
	switch {
	case equal, isAhead:
	case t.unwritable:
		j.check(6, listed || len(j.rotatorsOf(source)) == 0, source, "%s cannot be written, and is not listed", t.Name)
	default:
		j.check(4, false, source, "%s does not hold its ca.crt", t.Name)
	}
}
