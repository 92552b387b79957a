package laws

import (
	"cmp"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
)

// A violation is a broken law. It ends a history, by a panic.
type violation string

func breach(format string, args ...any) { panic(violation(fmt.Sprintf(format, args...))) }

// An exception is a case in which a law cannot hold. docs/laws.md states each.
type exception string

const (
	nothingKnowsBetter exception = "Nothing knows better"
	restoredFiles      exception = "Restored or deleted files"
	deletedAuthority   exception = "A deleted authority"
	emergency          exception = "An emergency"
	lostKey            exception = "A lost key"
	leftBehind         exception = "A listed dependant"
	warnedOf           exception = "A warned move or wait"
	changedTrust       exception = "Changed trust or waits"
	expired            exception = "An expiry"
	noReplacement      exception = "No replacement"
	withdrawn          exception = "A withdrawn key"
	formerIssuer       exception = "A former issuer's root"
	keptRoots          exception = "Kept roots"
	notServed          exception = "Nothing serves"
	revokedLate        exception = "A late revocation"
	overdue            exception = "An overdue authority"
	unusableSecret     exception = "An unusable Secret"
)

var exceptions = []exception{
	nothingKnowsBetter, restoredFiles, deletedAuthority, emergency, lostKey, leftBehind, warnedOf, changedTrust, expired,
	noReplacement, withdrawn, formerIssuer, keptRoots, notServed, revokedLate, overdue, unusableSecret,
}

// A tally counts how often each law was checked, and each exception made.
type tally struct {
	checks [7]int
	exempt map[exception]int
}

func (t *tally) add(other tally) {
	for law, n := range other.checks {
		t.checks[law] += n
	}
	for e, n := range other.exempt {
		t.exempt[e] += n
	}
}

// A fact is something that has happened for good, such as a key's retirement.
type fact struct{ what, of string }

func retired(key string) fact    { return fact{"retired", key} }
func stolen(key string) fact     { return fact{"stolen", key} }
func revoked(serial string) fact { return fact{"revoked", serial} }
func held(key string) fact       { return fact{"held", key} }
func rotated(value string) fact  { return fact{"rotated", value} }

// facts are those that one version of a Secret, or of a status, is bound to
// remember: all that could be known when the operator wrote it. Never changed.
type facts map[fact]bool

func (f facts) with(other facts) facts {
	if len(other) == 0 {
		return f
	}
	all := maps.Clone(other)
	maps.Copy(all, f)
	return all
}

// A backup is a Secret as the operator once left it, with its owner at that time.
type backup struct {
	secret                   *corev1.Secret
	owner                    object
	secretFacts, statusFacts facts
}

// A judge watches a cluster, and checks the laws.
type judge struct {
	*reader
	cluster cluster
	tally   tally

	// secretFacts and backups are by the Secret's name, statusFacts by the object's.
	secretFacts, statusFacts map[name]facts
	backups                  map[name][]*backup
	// inStep holds the objects whose status has seen their latest Secret.
	inStep map[name]bool
	// happened has every fact, remembered or not.
	happened facts
	// keeper names the authority that last held each key. issued lists what each
	// key has signed, and issuerOf has the certificate above each.
	keeper   map[string]name
	issued   []*certificate
	issuerOf map[*certificate]*certificate
	// lateFor holds the serials that were revoked after their signer had retired.
	lateFor map[string]bool
	// passed holds what has been verified, since signatures are slow.
	passed map[any]bool
	peers  *peers

	// changed has when each Secret's content last did, and byHand when a person wrote it.
	changed, byHand map[name]time.Time
	// firstSeen is by key. disturbed is when restarts last had to start over.
	firstSeen                map[string]time.Time
	firstRotation, disturbed time.Time
}

func newJudge(c cluster, unit time.Duration) *judge {
	j := &judge{
		reader: newReader(), cluster: c, tally: tally{exempt: map[exception]int{}},
		secretFacts: map[name]facts{}, statusFacts: map[name]facts{}, backups: map[name][]*backup{}, happened: facts{}, inStep: map[name]bool{},
		keeper: map[string]name{}, issuerOf: map[*certificate]*certificate{}, lateFor: map[string]bool{}, passed: map[any]bool{},
		changed: map[name]time.Time{}, byHand: map[name]time.Time{}, firstSeen: map[string]time.Time{},
	}
	j.peers = newPeers(j, unit)
	return j
}

func (j *judge) state() *state { return j.cluster.current() }

func (j *judge) filesOf(o object) *files { return j.read(j.state().secret(o)) }

// check counts a check of a law, and ends the history if it fails.
func (j *judge) check(law int, holds bool, o object, format string, args ...any) {
	j.tally.checks[law]++
	if !holds {
		breach("law %d: %s: %s\n%s", law, o.GetName(), fmt.Sprintf(format, args...), describe(o))
	}
}

// exempt counts an exception if it applies, and reports whether it does.
func (j *judge) exempt(e exception, applies bool) bool {
	if applies {
		j.tally.exempt[e]++
	}
	return applies
}

// isUsable reports whether an object's Secret is its own, and has the key that its
// status names or has replaced that key.
func (j *judge) isUsable(o object) bool {
	present := fieldsOf(o).keyID
	f := j.filesOf(o)
	hasReplaced := j.secretFacts[secretOf(o)][retired(present)] && !j.statusFacts[nameOf(o)][retired(f.signing)]
	return j.state().owns(o) && (present == "" || f.holds(present) || hasReplaced)
}

// knows reports whether anything that is left of an object remembers a fact.
func (j *judge) knows(o object, f fact) bool {
	return j.happened[f] && (j.statusFacts[nameOf(o)][f] || j.secretFacts[secretOf(o)][f] && j.isUsable(o))
}

// keeperKnows is knows for the authority that held a key.
func (j *judge) keeperKnows(key string, f fact) bool {
	if !j.happened[f] {
		return false
	}
	keeper := j.state().find(j.keeper[key])
	return !j.exempt(nothingKnowsBetter, keeper == nil || !j.knows(keeper, f))
}

// secretWritten is called after each write of the operator's. o is as it was read.
func (j *judge) secretWritten(o object, stored, written *corev1.Secret) {
	before, after := j.read(stored), j.read(written)
	fresh := j.learn(o, before, after)
	j.inStep[nameOf(o)] = false
	for _, c := range fresh {
		j.checkSigner(o, c)
	}
	j.checkNothingReturns(o, before, after)
	j.checkStolenKeysLeave(o, before, after)
	j.checkGivingUp(o, before, after)
	j.checkBundlesCameFirst(o, before, after)
	if present := fieldsOf(o).keyID; present != "" && !before.holds(present) && !j.secretFacts[secretOf(o)][retired(present)] {
		j.peers.excuse(lostKey, o)
	}
	if j.stolenIn(o, before) {
		j.peers.excuse(emergency, o)
	}
	j.remember(o, stored, written)
	j.peers.written(o)
}

// learn notes the certificates of a Secret, and returns those that are new.
func (j *judge) learn(o object, before, after *files) (fresh []*certificate) {
	for key := range j.secretFacts[secretOf(o)] {
		if key == held(key.of) && kindOf(o) == v1.KindCertificateAuthority {
			j.keeper[key.of] = nameOf(o) // It may have been renamed.
		}
	}
	chains := after.chains
	if chains == nil && len(after.own) > 0 {
		chains = [][]*certificate{append(slices.Clone(after.own), after.anchor(slices.Concat(after.roots, before.roots)))}
	}
	for _, chain := range chains {
		c := chain[0]
		if kindOf(o) == v1.KindCertificateAuthority {
			j.keeper[c.keyID] = nameOf(o)
		}
		above, seen := j.issuerOf[c]
		if len(chain) > 1 && chain[1] != c {
			// Its signer's key may have been certified anew since.
			above = cmp.Or(chain[1], above)
		}
		j.issuerOf[c] = above
		if seen {
			continue
		}
		j.issued = append(j.issued, c)
		fresh = append(fresh, c)
	}
	return fresh
}

// remember works out what a write is bound to remember.
func (j *judge) remember(o object, stored, written *corev1.Secret) {
	before, after := j.read(stored), j.read(written)
	news := facts{}
	listed := j.stolenIn(o, before)
	for _, key := range slices.Concat(before.keys, []string{fieldsOf(o).keyID}) {
		isStolen := listed && before.holds(key) && !j.statusFacts[nameOf(o)][retired(key)]
		neverSigned := key == before.next && isSupplied(o) && !isStolen
		if key != "" && !after.holds(key) && !j.exempt(withdrawn, neverSigned) {
			news[retired(key)] = true
		}
		if isStolen {
			news[stolen(key)] = true
		}
	}
	for _, serial := range after.revoked {
		if !j.knows(o, revoked(serial)) && !j.secretFacts[secretOf(o)][revoked(serial)] {
			news[revoked(serial)] = true
			j.lateFor[serial] = !slices.ContainsFunc(j.issued, func(c *certificate) bool {
				return c.SerialNumber.Text(16) == serial && after.holds(c.signerID())
			})
		}
	}
	maps.Copy(j.happened, news)
	n := secretOf(o)
	for _, key := range after.keys {
		news[held(key)] = true
	}
	j.secretFacts[n] = news.with(j.secretFacts[n]).with(j.statusFacts[nameOf(o)])
	j.backups[n] = append(j.backups[n], &backup{secret: written, owner: o, secretFacts: j.secretFacts[n], statusFacts: j.statusFacts[nameOf(o)]})
}

// statusWritten is called after each reconcile that got so far.
func (j *judge) statusWritten(o object) {
	if isReady(o) {
		j.checkReady(o)
	}
	if j.isUsable(o) && !j.state().isUnwritable(o) {
		j.statusFacts[nameOf(o)] = j.boundToRemember(o)
		j.inStep[nameOf(o)] = true
		if all := j.backups[secretOf(o)]; len(all) > 0 && all[len(all)-1].secret == j.state().secret(o) {
			all[len(all)-1].owner, all[len(all)-1].statusFacts = o, j.statusFacts[nameOf(o)]
		}
	}
	j.peers.reported(o)
}

// boundToRemember is for a status, which holds no key, and leaves to the spec the
// revocations that it lists.
func (j *judge) boundToRemember(o object) facts {
	all := j.secretFacts[secretOf(o)].with(j.statusFacts[nameOf(o)])
	if value := fieldsOf(o).status.ObservedRotate; value != "" && !all[rotated(value)] {
		j.happened[rotated(value)] = true
		all = all.with(facts{rotated(value): true})
	}
	all = maps.Clone(all)
	maps.DeleteFunc(all, func(f fact, _ bool) bool { return f == held(f.of) })
	if a, ok := o.(*v1.CertificateAuthority); ok {
		for _, entry := range a.Spec.Revoke {
			delete(all, revoked(serialOf(entry)))
		}
	}
	return all
}

// atRest is called whenever the operator has nothing left to do.
func (j *judge) atRest() {
	for _, o := range j.state().objects {
		j.checkReason(o)
		j.checkBackupIsTaken(o)
		j.checkEmergencyIsOver(o)
		j.checkRetiredRootsAreGone(o)
		j.checkNotLeftInSilence(o)
		if a, ok := o.(*v1.CertificateAuthority); ok {
			j.checkNoHealthyOneIsListed(a)
		}
	}
	for _, d := range j.state().deployments {
		j.checkWorkload(d)
	}
	for _, t := range j.state().targets {
		j.checkBundle(t)
	}
	j.checkRevocationsAreReported()
	j.peers.atRest()
}

func serialOf(entry v1.RevokeEntry) string {
	serial, _ := new(big.Int).SetString(strings.ReplaceAll(entry.Serial, ":", ""), 16)
	return serial.Text(16)
}

// isSupplied reports whether an object's keys are not generated by the operator.
func isSupplied(o object) bool {
	a, ok := o.(*v1.CertificateAuthority)
	return ok && (a.Spec.Import != nil || a.Spec.PrivateKey != nil && a.Spec.PrivateKey.PKCS11 != nil)
}

func describe(o object) string {
	f := fieldsOf(o)
	text := fmt.Sprintf("    %s: %s (%s); issuer %s, key %s, rotate %q, rotation %+v, warnings %q",
		o.GetName(), ready(o).Reason, ready(o).Message, f.certificate.Issuer, f.keyID, f.status.ObservedRotate, f.rotation, f.status.Warnings)
	if a, ok := o.(*v1.CertificateAuthority); ok {
		text += fmt.Sprintf(", %d roots, blocked %v", len(a.Status.TrustedRoots), a.Status.Blocked)
	}
	return text
}
