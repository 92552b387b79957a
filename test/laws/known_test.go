package laws

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	v1 "certwright.io/certwright/api/v1"
)

// This file and known*_test.go have the histories that once broke a law. The judge
// watches each, beside what it asserts itself. The one of a renamed authority's trust
// copy needs an API server, and is in test/e2e/rename_test.go.

// A story is a history in memory that a test tells by hand.
type story struct {
	*history
	t *testing.T
}

func tell(t *testing.T, run func(s story)) {
	h, m := newHistoryInMemory()
	if v := violationIn(func() { run(story{h, t}); m.expectIdle() }); v != "" {
		t.Fatalf("%s\n%s", strings.Join(h.log, "\n"), v)
	}
}

func (s story) expect(holds bool, format string, args ...any) {
	s.t.Helper()
	if !holds {
		s.t.Fatalf("after:\n%s\n%s", strings.Join(s.log, "\n"), fmt.Sprintf(format, args...))
	}
}

// reports lets the operator finish, and checks a reason and some words of its message.
func (s story) reports(r *role, reason string, words ...string) {
	s.t.Helper()
	s.pass(0)
	got := ready(s.live(r))
	s.expect(got.Reason == reason && !slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(got.Message, w) }), "want %s with %q:\n%s", reason, words, describe(s.live(r)))
}

func (s story) files(r *role) *files { return s.judge.filesOf(r.latest()) }

func (s story) status(r *role) v1.CertificateAuthorityStatus {
	return s.live(r).(*v1.CertificateAuthority).Status
}

func (s story) trusts(r *role, key string) bool {
	return slices.ContainsFunc(s.files(r).trusted(), func(root *certificate) bool { return root.keyID == key })
}

func (s story) rootKeyOf(r *role) string { return s.files(r).anchor(s.files(r).roots).keyID }

func (s story) blocked(r *role) string {
	var names []string
	for _, b := range s.status(r).Blocked {
		names = append(names, b.Name)
	}
	return strings.Join(names, " ")
}

// tree makes a root, an intermediate below it, and a request below that.
func (s story) tree() (root, mid, web *role) {
	root = s.add(s.home, "root", s.authority(nil))
	mid = s.add(s.home, "mid", s.authority(root))
	web = s.addRequest(s.home, "web", mid)
	s.pass(s.unit)
	return root, mid, web
}

// distributing makes an authority publish its next key's CRL before that key signs.
func distributing(a *v1.CertificateAuthority, name string) *v1.CertificateAuthority {
	withRevocation(a)
	withTrust(a, name)
	return a
}

func TestABackupFromPublishingBringsNoRetiredRootBack(t *testing.T) {
	tell(t, func(s story) {
		root, _, web := s.tree()
		old := s.files(root).signing
		s.rotate(root, "1")
		s.pass(time.Minute)
		backup := s.backUp(root)
		s.pass(4 * s.unit)
		present, leaf := s.files(root).signing, s.files(web)

		s.deleteSecret(root)
		s.reports(root, v1.ReasonKeyLost)
		s.restore(root, backup, statusStays)
		s.reports(root, v1.ReasonIssued)
		s.expect(s.files(root).signing == present && !s.trusts(root, old) && !s.files(root).holds(old), "the old root is back")
		s.expect(s.files(web) == leaf && s.status(root).Rotation == nil, "the restore disturbed something")
	})
}

func TestABackupFromTheDrillBringsNoStolenRootBack(t *testing.T) {
	tell(t, func(s story) {
		root, _, web := s.tree()
		stolenKey := s.files(root).signing
		s.rotate(root, "stolen")
		s.pass(0)
		backup := s.backUp(root)
		s.setWaits(root, 0, 0)
		s.pass(time.Minute)
		s.setWaits(root, 1, 2)
		s.pass(0)

		s.restore(root, backup, statusStays)
		late := s.addRequest(s.home, "late", root)
		s.reports(late, v1.ReasonIssued)
		s.expect(s.rootKeyOf(late) != stolenKey && !s.trusts(web, stolenKey) && !s.trusts(late, stolenKey), "the stolen root is back")
	})
}

func TestABackupOfAnHMACKeyInPublishingIsAGoodOne(t *testing.T) {
	tell(t, func(s story) {
		key := s.addHMACKey()
		s.pass(0)
		s.rotate(key, "1")
		s.pass(time.Minute)
		backup := s.backUp(key)
		s.pass(4 * s.unit)
		present := s.files(key).signing

		s.deleteSecret(key)
		s.reports(key, v1.ReasonKeyLost)
		s.restore(key, backup, statusStays)
		s.reports(key, v1.ReasonIssued)
		s.expect(s.files(key).signing == present && len(s.files(key).keys) == 1, "it has the keys %q", s.files(key).keys)
	})
}

func TestARevertedRotateValueDoesNotActAgain(t *testing.T) {
	tell(t, func(s story) {
		root, _, web := s.tree()
		for _, r := range []*role{root, web, s.addHMACKey()} {
			s.pass(0)
			keys := map[string]bool{s.files(r).signing: true}
			for _, value := range []string{"2026", "2027", "2026"} {
				s.rotate(r, value)
				s.pass(4 * s.unit)
				keys[s.files(r).signing] = true
			}
			s.expect(len(keys) == 3, "%s rotated %d times", r.latest().GetName(), len(keys)-1)
		}
	})
}

func TestNothingBelowARevokedAuthorityWaits(t *testing.T) {
	tell(t, func(s story) {
		root := s.add(s.home, "root", distributing(s.authority(nil), "root"))
		mid := s.add(s.home, "mid", s.authority(root))
		low := s.add(s.home, "low", distributing(s.lowAuthority(mid), "low"))
		web := s.addRequest(s.home, "web", low)
		s.pass(0)
		revokedOne := s.files(mid).own[0]
		s.revoke(revokedOne, "cACompromise")
		s.reports(web, v1.ReasonIssued)
		s.expect(!slices.Contains(s.files(web).own, revokedOne), "the request is still under the revoked certificate")
	})
}

func TestADeniedAuthorityStopsSigningAndStaysListed(t *testing.T) {
	tell(t, func(s story) {
		root := s.add(s.home, "root", s.authority(nil))
		child := s.add(s.tenant, "child", s.lowAuthority(root))
		web := s.addRequest(s.tenant, "web", child)
		s.pass(0)
		editAuthority(s.history, root, func(a *v1.CertificateAuthority) { a.Spec.Policy = nil })
		s.reports(child, v1.ReasonDenied)
		s.expect(s.blocked(root) == "", "it is listed while it is up to date")

		s.rotate(root, "1")
		s.pass(4 * s.unit)
		s.reports(child, v1.ReasonUntrusted, "not allowed")
		s.reports(web, v1.ReasonUntrusted)
		s.reports(s.addRequest(s.tenant, "late", child), v1.ReasonIssuerNotReady)
		s.expect(s.status(root).Rotation == nil && s.blocked(root) == "child web", "%q are blocked", s.blocked(root))

		editAuthority(s.history, root, func(a *v1.CertificateAuthority) { a.Spec.Policy = s.policy() })
		s.reports(web, v1.ReasonIssued)
		s.expect(s.blocked(root) == "", "%q stay blocked", s.blocked(root))
	})
}

func TestTheDrillPassesALostIntermediateAndListsAStaleStore(t *testing.T) {
	tell(t, func(s story) {
		root, mid, web := s.tree()
		java := s.addRequest(s.home, "java", root)
		s.put(s.home, "password", map[string][]byte{"password": []byte(storePassword)})
		editAs(s.history, java, func(r *v1.CertificateRequest) {
			r.Spec.Outputs = &v1.Outputs{PKCS12: &v1.PKCS12Output{PasswordSecretRef: v1.SecretKeyReference{Name: "password", Key: "password"}}}
		})
		s.pass(0)
		stolenKey := s.files(root).signing
		s.removeSecret(name{Namespace: s.home, Name: "password"})
		s.deleteSecret(mid)

		s.rotateInEmergency(root)
		s.reports(web, v1.ReasonUntrusted)
		s.expect(!s.trusts(web, stolenKey) && s.trusts(web, s.files(root).signing), "the new root did not get past the intermediate")
		s.expect(s.status(root).Rotation == nil && s.blocked(root) == "mid java web", "%q are blocked", s.blocked(root))

		s.put(s.home, "password", map[string][]byte{"password": []byte(storePassword)})
		s.reports(java, v1.ReasonIssued)
		s.expect(!s.trusts(java, stolenKey) && s.blocked(root) == "mid web", "%q are blocked", s.blocked(root))
	})
}

func TestTheDrillDoesNotWaitForAMovingIntermediate(t *testing.T) {
	tell(t, func(s story) {
		root, mid, web := s.tree()
		other := s.add(s.home, "other", s.authority(nil))
		s.move(mid, other)
		s.pass(time.Minute)
		stolenKey := s.files(root).signing
		s.rotateInEmergency(root)
		s.reports(web, v1.ReasonIssued)
		s.expect(!s.trusts(root, stolenKey) && !s.trusts(web, stolenKey) && s.rootKeyOf(web) == s.files(other).signing, "the stolen root is still in use")
	})
}

func TestAMinuteMeantAsAMonthReplacesNoRoot(t *testing.T) {
	tell(t, func(s story) {
		root, _, _ := s.tree()
		before := s.files(root)
		setValidity := func(validity v1.Duration) {
			editAuthority(s.history, root, func(a *v1.CertificateAuthority) { a.Spec.Validity = validity })
		}
		setValidity("1m")
		s.pass(s.unit)
		s.reports(root, v1.ReasonInvalidSpec, "spec.validity", "minutes")
		setValidity("")
		s.reports(root, v1.ReasonIssued)
		s.expect(s.files(root) == before, "the edit left a trace")

		setValidity("1m")
		s.stop()
		s.pass(s.status(root).RenewalTime.Sub(s.now()) + time.Second)
		s.start()
		s.pass(4 * s.unit)
		old, renewed := before.own[0], s.files(root).own[0]
		s.expect(renewed != old && renewed.NotAfter.Sub(renewed.NotBefore) == old.NotAfter.Sub(old.NotBefore), "it was renewed until %v", renewed.NotAfter)
		setValidity("")
		s.reports(root, v1.ReasonIssued)
		s.expect(s.status(root).Rotation == nil, "the revert starts a rotation")
	})
}
