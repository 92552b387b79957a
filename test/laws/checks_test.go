package laws

import (
	"slices"
	"strings"
	"time"

	v1 "certwright.io/certwright/api/v1"
)

// This file has the checks of laws 1, 3, 4 and 5. Law 2 is in peers_test.go, and
// law 6 in listed_test.go.

// flawIn says what is revoked, expired or retired between an object's certificate
// and its root, as far as the authorities that it can reach know.
func (j *judge) flawIn(o object, c *certificate) string {
	knows := func(key string, f fact) bool {
		return j.keeperKnows(key, f) && !j.exempt(nothingKnowsBetter, !slices.Contains(j.ancestry(o), j.keeper[key]))
	}
	for ; c != nil; c = j.issuerOf[c] {
		switch {
		case !j.cluster.now().Before(c.NotAfter):
			return "an expired certificate"
		case c.IsCA && knows(c.keyID, retired(c.keyID)):
			return "retired key " + c.keyID
		case c.IsCA && knows(c.keyID, stolen(c.keyID)):
			return "stolen key " + c.keyID
		case knows(c.signerID(), revoked(c.SerialNumber.Text(16))):
			return "revoked serial " + c.SerialNumber.Text(16)
		}
	}
	return ""
}

// checkReady is law 1: Ready means that it verifies.
func (j *judge) checkReady(o object) {
	f := j.filesOf(o)
	j.check(3, !j.knows(o, retired(f.signing)), o, "it is Ready with retired key %s", f.signing)
	j.check(4, !j.knows(o, stolen(f.signing)) && !slices.Contains(fieldsOf(o).compromised, f.signing), o, "it is Ready with stolen key %s", f.signing)
	if kindOf(o) == v1.KindHMACKey {
		return
	}
	j.check(1, len(f.own) > 0 && f.anchor(f.roots) != nil, o, "it is Ready, and ca.crt lacks its root")
	flaw := j.flawIn(o, f.own[0])
	j.check(1, flaw == "", o, "it is Ready with %s", flaw)
	if !j.passed[f.own[0]] {
		err := j.cluster.verify(j.state().secret(o))
		j.check(1, err == nil, o, "it is Ready, but: %v", err)
		j.passed[f.own[0]] = true
	}
	if kindOf(o) == v1.KindCertificateAuthority {
		j.check(1, f.anchor(f.roots[:1]) != nil, o, "the root that signs is not the first in ca.crt")
	}
}

// checkSigner is law 1 for a new certificate: a broken authority signs nothing.
func (j *judge) checkSigner(o object, c *certificate) {
	signer := j.state().find(j.keeper[c.signerID()])
	if signer == nil || c.isRoot() {
		return
	}
	flaw := j.flawIn(signer, j.issuerOf[c])
	j.check(1, flaw == "", o, "it was signed under %s", flaw)
	j.check(4, !slices.Contains(fieldsOf(signer).compromised, c.signerID()), o, "it was signed by a key that is listed as stolen")
}

// checkReason is the rest of law 1: what does not verify says so, and waits for nothing.
func (j *judge) checkReason(o object) {
	if isReady(o) {
		j.checkReady(o)
		return
	}
	f := j.filesOf(o)
	if len(f.own) == 0 || f.anchor(f.roots) != nil && j.flawIn(o, f.own[0]) == "" {
		return
	}
	reason := ready(o).Reason
	if j.exempt(unusableSecret, !j.isUsable(o) || reason == v1.ReasonSecretConflict || j.isBehindItsStatus(o)) {
		return
	}
	j.check(1, reason == v1.ReasonRevoked || reason == v1.ReasonExpired || reason == v1.ReasonUntrusted, o, "it does not verify (%s), and its reason is %s", j.flawIn(o, f.own[0]), reason)
	if rotation := fieldsOf(o).rotation; phaseOf(o) == v1.Publishing {
		j.check(1, rotation.WaitingFor == "a usable next certificate", o, "it does not verify, and waits for %s", rotation.WaitingFor)
	}
}

// isBehindItsStatus is for a Secret that has the present key, but not its certificate.
func (j *judge) isBehindItsStatus(o object) bool {
	shown := j.parse([]byte(fieldsOf(o).certificate.Certificate))
	return kindOf(o) == v1.KindCertificateAuthority && len(shown) > 0 && shown[0] != j.filesOf(o).own[0]
}

// checkNothingReturns is law 3 for a write: no retired key is put back.
func (j *judge) checkNothingReturns(o object, before, after *files) {
	if kindOf(o) != v1.KindCertificateRequest {
		for _, key := range after.keys {
			j.check(3, !j.statusFacts[nameOf(o)][retired(key)], o, "it was written with retired key %s", key)
		}
	}
	for _, root := range after.trusted() {
		if !slices.Contains(before.trusted(), root) && j.keeperKnows(root.keyID, retired(root.keyID)) {
			j.check(3, j.mayTrustRetired(o, root), o, "retired root %s is trusted again", root.keyID)
		}
	}
}

// checkRetiredRootsAreGone is laws 3 and 4 at rest, for an object and its trust copy.
func (j *judge) checkRetiredRootsAreGone(o object) {
	if !j.state().owns(o) {
		return
	}
	for _, root := range j.filesOf(o).trusted() {
		if j.isGone(root) && !j.mayTrustRetired(o, root) {
			j.check(4, !isReady(o) && j.cannotBeWritten(o, root), o, "it still trusts retired root %s", root.keyID)
		}
	}
	if a, ok := o.(*v1.CertificateAuthority); ok && a.Spec.Trust != nil {
		for _, root := range j.read(j.state().secrets[trustCopyOf(a)]).roots {
			j.check(4, !j.isGone(root) || j.mayTrustRetired(o, root), o, "its trust copy still has retired root %s", root.keyID)
		}
	}
}

func (j *judge) isGone(root *certificate) bool { return j.keeperKnows(root.keyID, retired(root.keyID)) }

func (j *judge) cannotBeWritten(o object, root *certificate) bool {
	onlyInStore := !slices.Contains(j.filesOf(o).roots, root)
	return j.state().isUnwritable(o) || !j.isUsable(o) || onlyInStore || kindOf(o) == v1.KindCertificateAuthority && j.isBehindItsStatus(o)
}

func (j *judge) mayTrustRetired(o object, root *certificate) bool {
	s, keeper := j.state(), j.keeper[root.keyID]
	above := j.ancestry(o)
	if j.exempt(nothingKnowsBetter, !slices.Contains(above, keeper)) {
		return true
	}
	if j.exempt(noReplacement, !j.isUsable(s.find(keeper)) && !slices.ContainsFunc(j.filesOf(o).roots, func(c *certificate) bool { return !j.isGone(c) })) {
		return true
	}
	for _, n := range append(above, j.nextSigners(above)...) {
		a := s.authority(n)
		if a == nil {
			continue
		}
		isStolen := j.keeperKnows(root.keyID, stolen(root.keyID))
		hasLeft := slices.ContainsFunc(j.filesOf(a).chains, func(chain []*certificate) bool { return chain[len(chain)-1] == root })
		if j.exempt(formerIssuer, !isStolen && hasLeft && len(a.Status.FormerIssuers) > 0 && n != keeper) {
			return true
		}
		isSpeltOut := slices.ContainsFunc(a.Spec.AdditionalRoots, func(r v1.AdditionalRoot) bool { return slices.Contains(j.parse([]byte(r.PEM)), root) })
		if j.exempt(keptRoots, isSpeltOut && !isStolen) {
			return true
		}
		readsRoots := slices.ContainsFunc(a.Spec.AdditionalRoots, func(r v1.AdditionalRoot) bool { return r.AuthorityRef == nil })
		isFrozen := s.isUnwritable(a) || !j.isUsable(a)
		passesItOn := slices.Contains(j.signers(o), n) && slices.Contains(j.filesOf(a).roots, root)
		if j.exempt(keptRoots, readsRoots && n != keeper && !slices.Contains(j.signers(a), keeper) || (isFrozen || passesItOn) && !slices.Contains(j.ancestry(a), keeper)) {
			return true
		}
	}
	return false
}

// checkBackupIsTaken is law 3's converse: a backup with the present key is a good one.
func (j *judge) checkBackupIsTaken(o object) {
	if key := fieldsOf(o).keyID; key != "" && j.state().owns(o) && j.filesOf(o).holds(key) {
		j.check(3, ready(o).Reason != v1.ReasonKeyLost, o, "it is KeyLost, though its Secret has the key")
	}
}

// stolenIn reports whether a Secret has a listed key that nothing has dealt with yet.
func (j *judge) stolenIn(o object, f *files) bool {
	return slices.ContainsFunc(fieldsOf(o).compromised, func(key string) bool {
		known := j.statusFacts[nameOf(o)].with(j.secretFacts[secretOf(o)])
		return f.holds(key) && !known[stolen(key)] && !known[retired(key)]
	})
}

// checkStolenKeysLeave is law 4 for a write: a stolen key takes all beside it along.
func (j *judge) checkStolenKeysLeave(o object, before, after *files) {
	if !j.stolenIn(o, before) {
		return
	}
	for _, key := range before.keys {
		j.check(4, !after.holds(key) || j.exempt(noReplacement, key == after.signing && kindOf(o) == v1.KindCertificateAuthority), o, "key %s was beside a stolen one, and stays", key)
	}
}

// checkEmergencyIsOver is law 4 at rest: nothing is waited for.
func (j *judge) checkEmergencyIsOver(o object) {
	rotation := fieldsOf(o).rotation
	if !isReady(o) || rotation == nil {
		return
	}
	if propagation, overlap := waitsOf(o); propagation == "0s" && overlap == "0s" {
		j.check(4, rotation.Phase != v1.Publishing && rotation.RetiringKeys == 0, o, "both waits are 0s, and it waits")
	}
	// Only time or a person is ever waited for once the operator is idle.
	waitsForAuthority := slices.ContainsFunc(j.state().objects, func(other object) bool {
		return other != o && (phaseOf(other) == v1.Publishing || warns(other, "old keys are retiring"))
	})
	stillTrusted := strings.Contains(rotation.WaitingFor, "stop trusting")
	j.check(6, rotation.Until != nil || rotation.Phase == "" || waitsForAuthority || stillTrusted || rotation.WaitingFor == "a usable next certificate", o, "it waits for ever")
}

func waitsOf(o object) (propagation, overlap v1.Duration) {
	switch o := o.(type) {
	case *v1.CertificateAuthority:
		return o.Spec.Rotation.Propagation, o.Spec.Rotation.Overlap
	case *v1.HMACKey:
		return o.Spec.Rotation.Propagation, o.Spec.Rotation.Overlap
	}
	return "", ""
}

// checkRevocationsAreReported is law 5.
func (j *judge) checkRevocationsAreReported() {
	type answered struct {
		c       *certificate
		version *files
		day     time.Time
	}
	for _, c := range j.issued {
		serial := c.SerialNumber.Text(16)
		if !j.happened[revoked(serial)] || len(c.CRLDistributionPoints) == 0 || !j.cluster.now().Before(c.NotAfter) || !j.keeperKnows(c.signerID(), revoked(serial)) {
			continue
		}
		a := j.state().authority(j.keeper[c.signerID()])
		version := answered{c, j.filesOf(a), j.cluster.now().Truncate(24 * time.Hour)}
		switch {
		case j.passed[version]:
		case j.exempt(notServed, a.Spec.Revocation == nil || !j.isUsable(a) || j.state().isUnwritable(a) || j.isBehindItsStatus(a)):
		case j.exempt(revokedLate, j.lateFor[serial]):
		case j.exempt(lostKey, !j.secretFacts[secretOf(a)][held(c.signerID())]):
		default:
			err := j.cluster.reportsRevoked(c, j.issuerOf[c])
			j.check(5, err == nil, a, "serial %s is revoked, but: %v", serial, err)
			j.passed[version] = true
		}
	}
}
