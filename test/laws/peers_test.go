package laws

import (
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
)

// This file is law 2, as workloads meet it. Each may go on using a version of its
// Secret for a propagation after that was replaced. Two that have come to accept
// each other must go on doing so, in every such version, unless an exception
// separates them. The pods of a labelled workload use a version for as long as they live.

// A peer is the workloads that mount one request's or HMAC key's Secret.
type peer struct {
	owner  name
	mounts []mount
	// accepts holds those whose every version it has been seen to accept.
	accepts map[*peer]bool
	// excused is set from an exception until the operator is at rest. The peer is
	// then left alone until calm, when all older files are out of use.
	excused bool
	calm    time.Time
	// slow is set if its workloads take as long as its issuer's own propagation.
	slow bool
	// pods is set if the mounts are those of a labelled workload.
	pods *deployment
}

type mount struct {
	*files
	// until is zero for the present version.
	until time.Time
}

type peers struct {
	*judge
	unit     time.Duration
	bySecret map[name]*peer
	all      []*peer
	// secretOfName has every object that has written one.
	secretOfName map[name]name
	// wasListed has the Secrets of blocked dependants, as they were then.
	wasListed map[*corev1.Secret]bool
	// slowIssuer is the intermediate that sets a longer propagation, if one does.
	slowIssuer name
	// unseen is set if the judge does not see every write.
	unseen bool
}

// slowUnits is that propagation. Every other is one unit.
const slowUnits = 3

func newPeers(j *judge, unit time.Duration) *peers {
	return &peers{judge: j, unit: unit, bySecret: map[name]*peer{}, secretOfName: map[name]name{}, wasListed: map[*corev1.Secret]bool{}}
}

// written is called when an object's Secret has changed, by whoever's hand.
func (p *peers) written(o object) {
	f := p.filesOf(o)
	p.secretOfName[nameOf(o)] = secretOf(o)
	if p.unseen || kindOf(o) == v1.KindCertificateAuthority || f.signing == "" {
		return
	}
	now := p.cluster.now()
	self := p.bySecret[secretOf(o)]
	if self == nil {
		self = &peer{accepts: map[*peer]bool{}}
		p.bySecret[secretOf(o)] = self
		p.all = append(p.all, self)
	} else {
		lag := p.unit
		if self.slow {
			lag *= slowUnits
		}
		self.mounts[len(self.mounts)-1].until = now.Add(lag)
	}
	self.owner = nameOf(o)
	self.mounts = append(self.mounts, mount{files: f})
	for _, other := range p.all {
		if other.pods != nil && other.pods.secret == secretOf(o) {
			other.owner = nameOf(o)
		}
	}
}

// podsChanged is called when a pod has come or gone.
func (p *peers) podsChanged(d *deployment) {
	if p.bySecret[d.secret] == nil {
		return // It mounts a trust copy.
	}
	i := slices.IndexFunc(p.all, func(self *peer) bool { return self.pods == d })
	if i < 0 {
		i = len(p.all)
		p.all = append(p.all, &peer{owner: p.bySecret[d.secret].owner, accepts: map[*peer]bool{}, pods: d})
	}
	self := p.all[i]
	if len(self.mounts) == 0 {
		p.part(changedTrust, self) // With no pod it accepted everyone, and so proved nothing.
	}
	self.mounts = nil
	for _, pod := range d.pods {
		self.mounts = append(self.mounts, mount{files: pod.files})
	}
}

// excusePods is [peers.excuse] for labelled workloads alone.
func (p *peers) excusePods(e exception, cause object) {
	for _, self := range p.all {
		if o := p.state().find(self.owner); self.pods != nil && (o == nil || p.dependsOn(o, cause)) {
			p.part(e, self)
		}
	}
}

// reported looks for the exceptions that a status shows, and then for a failure.
func (p *peers) reported(o object) {
	message := ready(o).Message
	propagation, overlap := waitsOf(o)
	switch {
	case propagation == "0s" && overlap == "0s", ready(o).Reason == v1.ReasonUntrusted && strings.Contains(message, "was stolen"):
		p.excuse(emergency, o)
	case warns(o, "another root"), warns(o, "it is cut to"), warns(o, "shorter than propagation"):
		p.excuse(warnedOf, o)
	case ready(o).Reason == v1.ReasonIssuerNotFound, strings.Contains(message, "there is no CertificateAuthority"), warns(o, "there is no CertificateAuthority"):
		p.excuse(deletedAuthority, o)
	case kindOf(o) != v1.KindCertificateAuthority && p.state().secret(o) == nil:
		p.excuse(restoredFiles, o)
	case propagation == "0s":
		p.excuse(changedTrust, o)
	case ready(o).Reason == v1.ReasonExpired, strings.Contains(message, "expired"):
		p.excuse(expired, o)
	}
	if a, ok := o.(*v1.CertificateAuthority); ok {
		for _, b := range a.Status.Blocked {
			if blocked := p.state().find(name{Namespace: b.Namespace, Name: b.Name}); blocked != nil {
				p.excuse(leftBehind, blocked)
				p.wasListed[p.state().secret(blocked)] = true
			}
		}
	}
	// An authority that has lost its Secret no longer knows what it went on without.
	if p.state().isUnwritable(o) && p.wasListed[p.state().secret(o)] {
		p.excuse(leftBehind, o)
	}
}

// excuse parts from all others the peers that depend on an object.
func (p *peers) excuse(e exception, cause object) {
	for _, self := range p.all {
		if o := p.state().find(self.owner); o == nil || p.dependsOn(o, cause) || p.bySecret[secretOf(cause)] == self {
			p.part(e, self)
		}
	}
}

// dependsOn also knows an authority by its Secret, since a status may still have
// the name from before a rename.
func (p *peers) dependsOn(o, cause object) bool {
	return slices.ContainsFunc(p.ancestry(o), func(n name) bool {
		return n == nameOf(cause) || p.state().find(n) == nil && p.secretOfName[n] == secretOf(cause)
	})
}

// endSlowness is for when that intermediate no longer asks for its propagation.
func (p *peers) endSlowness(of object) {
	if nameOf(of) != p.slowIssuer {
		return
	}
	p.slowIssuer = name{}
	for _, self := range p.all {
		self.slow = false
		p.part(changedTrust, self)
	}
}

func (p *peers) part(e exception, self *peer) {
	self.excused = true
	p.exempt(e, len(self.accepts) > 0)
	clear(self.accepts)
	for _, other := range p.all {
		delete(other.accepts, self)
	}
}

// atRest makes every exchange. No time passes while the operator works, so what
// could have failed in between is still among the mounts.
func (p *peers) atRest() {
	now := p.cluster.now()
	for _, o := range p.state().objects {
		p.reported(o)
	}
	var calm []*peer
	for _, self := range p.all {
		self.mounts = slices.DeleteFunc(self.mounts, func(m mount) bool { return !m.until.IsZero() && !now.Before(m.until) })
		o := p.state().find(self.owner)
		if o == nil {
			p.part(restoredFiles, self)
		}
		if self.excused {
			// Pods that outlast an exception still have the files of that time.
			self.excused = self.pods != nil && p.hasOldPod(self.pods)
			self.calm = now.Add(slowUnits * p.unit)
		}
		if o == nil {
			continue
		}
		signers := p.signers(o)
		self.slow = len(signers) > 0 && signers[0] == p.slowIssuer
		if !now.Before(self.calm) {
			calm = append(calm, self)
		}
	}
	for _, client := range calm {
		for _, server := range calm {
			p.exchange(client, server)
		}
	}
}

func (p *peers) exchange(client, server *peer) {
	c, s := p.state().find(client.owner), p.state().find(server.owner)
	isHMAC := kindOf(c) == v1.KindHMACKey || kindOf(s) == v1.KindHMACKey
	if isHMAC && client.owner != server.owner {
		return
	}
	succeeds := true
	for _, verifier := range client.mounts {
		for _, prover := range server.mounts {
			if isHMAC {
				succeeds = succeeds && verifier.holds(prover.signing)
			} else {
				succeeds = succeeds && prover.anchor(verifier.roots) != nil
			}
		}
	}
	switch {
	case client.accepts[server]:
		p.check(2, succeeds, c, "it refuses %s\n%s", s.GetName(), describe(s))
	case client.pods != nil && p.hasOldPod(client.pods), server.pods != nil && p.hasOldPod(server.pods):
		// They are about to be replaced, by pods that may have anything.
	case succeeds && (isHMAC || p.areMeantToMeet(c, s)):
		client.accepts[server] = true
	}
}

// areMeantToMeet reports whether two requests have one root authority, or the
// client's names the server's in additionalRoots.
func (p *peers) areMeantToMeet(client, server object) bool {
	ours, theirs := p.signers(client), p.signers(server)
	if len(ours) == 0 || len(theirs) == 0 || !p.isSettled(client) || !p.isSettled(server) {
		return false
	}
	top, other := p.state().authority(ours[len(ours)-1]), theirs[len(theirs)-1]
	return nameOf(top) == other || slices.ContainsFunc(top.Spec.AdditionalRoots, func(r v1.AdditionalRoot) bool {
		return r.AuthorityRef != nil && string(r.AuthorityRef.Name) == other.Name
	})
}

// isSettled reports whether each link of an object's chain is where its spec wants it.
func (p *peers) isSettled(o object) bool {
	for _, signer := range p.signers(o) {
		if ref := *fieldsOf(o).issuerRef; ref == nil || string(ref.Name) != signer.Name {
			return false
		}
		o = p.state().find(signer)
		if o == nil {
			return false
		}
	}
	return *fieldsOf(o).issuerRef == nil
}
