package laws

import (
	"slices"
	"strings"
	"testing"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
)

func TestAStolenKeyTakesThoseBesideItAndNotItsReplacement(t *testing.T) {
	tell(t, func(s story) {
		root, _, web := s.tree()
		hooks := s.addHMACKey()
		s.pass(0)
		for _, r := range []*role{root, hooks} {
			s.rotate(r, "1")
			s.pass(s.unit)
			s.rotate(r, "2")
			s.pass(0)
			held, backup := s.files(r).keys, s.backUp(r)
			s.expect(len(held) == 3, "it holds %q", held)

			// As OpenSSL prints it, and the oldest, which only retires.
			s.compromise(r, " "+strings.ToUpper(held[2][:2]+":"+held[2][2:]))
			s.compromise(r, held[2])
			s.reports(r, v1.ReasonIssued)
			replacement := s.files(r).keys
			s.expect(len(replacement) == 1 && !slices.Contains(held, replacement[0]) && !warns(s.live(r), ""), "it holds %q:\n%s", replacement, describe(s.live(r)))
			s.expect(fieldsOf(s.live(r)).rotation == nil && !s.trusts(web, held[0]), "it is not over")

			s.restore(r, backup, statusStays)
			if r == root {
				s.reports(r, v1.ReasonKeyLost)
			} else {
				s.reports(r, v1.ReasonIssued)
				s.expect(!slices.ContainsFunc(held, s.files(r).holds), "workloads mount a stolen key")
			}
			// With no status, the list in Git is all that knows.
			s.restore(r, backup, statusGoes)
			s.reports(r, v1.ReasonIssued)
			s.expect(len(s.files(r).keys) == 1 && !slices.Contains(held, s.files(r).signing), "a stolen key is back")

			s.compromise(r, "0123")
			s.reports(r, v1.ReasonIssued)
			s.expect(warns(s.live(r), `compromisedKeys[2]: "0123"`), "a typo passes in silence")
		}
	})
}

func TestAnEmergencySaysWhatStillTrustsTheKey(t *testing.T) {
	tell(t, func(s story) {
		root, _, _ := s.tree()
		m := s.cluster.(*memory)
		s.compromise(root, s.files(root).signing)
		m.reconcile(idOf(root.latest()), noFault)
		waitingFor := s.status(root).Rotation.WaitingFor
		s.expect(waitingFor == "CertificateAuthority pki/mid and 1 more to stop trusting the old root", "it waits for %s", waitingFor)
		s.pass(0)
		s.expect(s.status(root).Rotation == nil, "it is not over")
	})
}

func TestASuppliedKeyStopsSigningAndSaysWhatToSupply(t *testing.T) {
	for remedy, setUp := range map[string]func(story, *v1.CertificateAuthority){
		"put a CA with another key":   func(s story, a *v1.CertificateAuthority) { a.Spec.Import = s.newImport() },
		"make a new key in the token": func(s story, a *v1.CertificateAuthority) { a.Spec.PrivateKey = s.newTokenKey() },
		"have status.csr signed":      func(_ story, a *v1.CertificateAuthority) { a.Spec.External = &v1.External{} },
	} {
		tell(t, func(s story) {
			a := s.authority(nil)
			a.Spec.Extensions = nil
			setUp(s, a)
			ca := s.add(s.home, "ca", a)
			web := s.addRequest(s.home, "web", ca)
			friend := s.authority(nil)
			friend.Spec.AdditionalRoots = trusting(ca)
			peer := s.addRequest(s.home, "peer", s.add(s.home, "friend", friend))
			s.pass(0)
			s.countersign(ca)
			s.pass(0)
			stolenKey, before := s.files(ca).signing, ca.latest()

			s.compromise(ca, stolenKey)
			s.reports(ca, v1.ReasonUntrusted, "stolen", remedy)
			s.reports(web, v1.ReasonUntrusted)
			s.reports(s.addRequest(s.home, "late", ca), v1.ReasonIssuerNotReady, "stolen")
			s.expect(!s.trusts(peer, stolenKey), "another authority still trusts it")
			// Neither does taking it off the list bring it back.
			s.commit(ca, before)
			s.reports(ca, v1.ReasonUntrusted)

			supplyTo(s.history, ca)
			s.reports(web, v1.ReasonIssued)
			s.expect(!s.trusts(web, stolenKey) && !s.files(ca).holds(stolenKey) && s.trusts(peer, s.rootKeyOf(web)), "the replacement waits")
			s.commit(ca, before)
			s.pass(4 * s.unit)
			s.expect(!isReady(s.live(ca)) && !s.files(ca).holds(stolenKey), "a revert brought it back")
		})
	}
}

func TestAStolenIntermediateWarnsUntilItIsRevoked(t *testing.T) {
	tell(t, func(s story) {
		_, mid, web := s.tree()
		stolenOne := s.files(mid).own[0]
		s.compromise(mid, stolenOne.keyID)
		s.reports(web, v1.ReasonIssued)
		s.pass(30 * 24 * time.Hour)
		s.expect(!slices.Contains(s.files(web).own, stolenOne) && warns(s.live(mid), "spec.revoke of authority pki/root"), "%s", describe(s.live(mid)))
		s.revoke(stolenOne, "cACompromise")
		s.pass(0)
		s.expect(!warns(s.live(mid), ""), "%s", describe(s.live(mid)))
	})
}

func TestAnEmergencyBeatsTheLimitOnRetiringKeys(t *testing.T) {
	tell(t, func(s story) {
		root, mid, web := s.tree()
		s.setWaits(mid, 1, 1000)
		for range 9 {
			s.rotate(mid, s.fresh())
			s.pass(0)
		}
		s.expect(warns(s.live(mid), "old keys are retiring"), "the limit was not reached")
		s.compromise(root, s.files(root).signing)
		s.reports(web, v1.ReasonIssued)
		s.expect(s.rootKeyOf(web) == s.files(root).signing && len(s.files(mid).keys) == 1, "it waits")
	})
}

func TestAnEmergencyReachesTheRequestsOfADeletedIntermediate(t *testing.T) {
	tell(t, func(s story) {
		root, mid, web := s.tree()
		stolenKey := s.files(root).signing
		s.delete(mid)
		s.compromise(root, stolenKey)
		s.reports(web, v1.ReasonUntrusted)
		s.expect(!s.trusts(web, stolenKey) && s.blocked(root) == "web", "%q are blocked", s.blocked(root))
	})
}

func TestRequireExistingKeyWaitsForTheRestore(t *testing.T) {
	tell(t, func(s story) {
		root, _, _ := s.tree()
		hooks := s.addHMACKey()
		s.pass(0)
		editAuthority(s.history, root, func(a *v1.CertificateAuthority) { a.Spec.RequireExistingKey = true })
		editAs(s.history, hooks, func(k *v1.HMACKey) { k.Spec.RequireExistingKey = true })
		for _, r := range []*role{root, hooks} {
			key, backup := s.files(r).signing, s.backUp(r)
			s.delete(r)
			s.deleteSecret(r)
			s.rotate(r, "asked for meanwhile")
			s.reports(r, v1.ReasonSourceNotFound, "spec.requireExistingKey")
			s.expect(s.current().secret(r.latest()) == nil, "a key was made")
			s.restore(r, backup, statusStays)
			s.reports(r, v1.ReasonIssued)
			s.expect(s.files(r).signing == key && phaseOf(s.live(r)) == v1.Publishing, "%s", describe(s.live(r)))
		}
	})
}

func TestARenameThatNamesAnotherTokenKeyIsARotation(t *testing.T) {
	tell(t, func(s story) {
		a := s.authority(nil)
		a.Spec.PrivateKey = s.newTokenKey()
		root := s.add(s.home, "root", a)
		s.pass(0)
		before := s.files(root).signing
		s.stop()
		supplyTo(s.history, root)
		s.rename(root)
		s.start()
		s.reports(root, v1.ReasonIssued)
		s.expect(s.files(root).signing == before && phaseOf(s.live(root)) == v1.Publishing, "%s", describe(s.live(root)))
	})
}

func TestAStolenRootLeavesThoseBelowALostIntermediateThatHadLeftIt(t *testing.T) {
	tell(t, func(s story) {
		root, mid, web := s.tree()
		stolenKey := s.files(root).signing
		s.move(mid, s.add(s.home, "other", s.authority(nil)))
		s.pass(s.unit)
		s.deleteSecret(mid)
		s.reports(mid, v1.ReasonKeyLost)
		s.expect(s.trusts(web, stolenKey), "the overlap is over")
		s.compromise(root, stolenKey)
		s.pass(0)
		s.expect(!s.trusts(web, stolenKey), "it is still trusted")
	})
}

func TestAStolenRootLeavesAnIntermediateThatMovedAsItWasRenamed(t *testing.T) {
	tell(t, func(s story) {
		root, mid, web := s.tree()
		stolenKey := s.files(root).signing
		other := s.authority(nil)
		other.Spec.AdditionalRoots = trusting(root)
		partner := s.add(s.home, "other", other)
		s.pass(s.unit)
		s.stop()
		s.rename(root)
		s.move(mid, partner)
		s.start()
		s.pass(s.unit)
		s.expect(phaseOf(s.live(mid)) == v1.Retiring, "%s", describe(s.live(mid)))
		s.compromise(root, stolenKey)
		s.pass(0)
		s.expect(!s.trusts(web, stolenKey), "it is still trusted")
	})
}

func TestARootThatCannotBeWrittenBlamesNoDependant(t *testing.T) {
	tell(t, func(s story) {
		root, mid, _ := s.tree()
		s.setWritable(root, false)
		s.setWaits(root, 0, 0)
		s.rotate(root, "1")
		s.reports(root, v1.ReasonSecretConflict)
		for range dependants.MaxAttempts {
			s.rotate(mid, s.fresh())
			s.pass(3 * s.unit)
		}
		s.expect(s.blocked(root) == "", "%q are blocked", s.blocked(root))
	})
}

func TestAStolenRootDoesNotComeBackFromBelow(t *testing.T) {
	tell(t, func(s story) {
		root, mid, _ := s.tree()
		low := s.add(s.home, "low", s.lowAuthority(mid))
		other := s.authority(nil)
		other.Spec.AdditionalRoots = trusting(low)
		partner := s.add(s.home, "other", other)
		s.pass(s.unit)
		s.move(mid, partner)
		s.pass(s.unit / 2)
		stolenKey := s.files(root).signing
		s.compromise(root, stolenKey)
		for _, r := range []*role{root, mid, mid} {
			s.cluster.(*memory).reconcileFirst(r.latest())
		}
		s.pass(0)
		s.expect(!s.trusts(mid, stolenKey) && !s.trusts(partner, stolenKey), "it is still trusted")
	})
}

func TestAStolenRootLeavesThoseThatStillHaveItsOldName(t *testing.T) {
	tell(t, func(s story) {
		root, mid, web := s.tree()
		direct := s.addRequest(s.home, "direct", root)
		s.pass(0)
		s.renameAndCorrect(root, nil)
		s.reports(direct, v1.ReasonIssuerNotFound)
		s.expect(s.status(mid).Issuer == root.latest().GetName(), "%s", describe(s.live(mid)))

		stolenKey := s.files(root).signing
		s.compromise(root, stolenKey)
		for _, r := range []*role{direct, mid, web} {
			s.reports(r, v1.ReasonUntrusted)
			s.expect(!s.trusts(r, stolenKey), "it trusts the stolen root:\n%s", describe(s.live(r)))
		}
		s.expect(s.blocked(root) == "mid direct web", "%q are blocked", s.blocked(root))
	})
}
