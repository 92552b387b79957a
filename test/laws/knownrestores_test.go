package laws

import (
	"testing"
	"time"

	v1 "certwright.io/certwright/api/v1"
)

// This file has the histories in which a restore meets a rename, an edit or another restore.

func TestABackupFromBeforeARequestsRenameBringsNoKeyBack(t *testing.T) {
	tell(t, func(s story) {
		_, _, web := s.tree()
		old, backup := s.files(web).signing, s.backUp(web)
		s.rename(web)
		s.pass(0)
		s.rotate(web, "1")
		s.pass(0)
		s.restore(web, backup, statusStays)
		s.reports(web, v1.ReasonIssued)
		s.expect(s.files(web).signing != old, "the replaced key is in use")
	})
}

func TestABackupFromBeforeItsIssuersRenameStillFollowsThatIssuer(t *testing.T) {
	tell(t, func(s story) {
		root, mid, web := s.tree()
		stolenKey, backup := s.files(root).signing, s.backUp(mid)
		editAuthority(s.history, mid, func(a *v1.CertificateAuthority) { a.Spec.Subject = "?=keeps its key" })
		s.rename(root)
		s.pass(0)
		editAuthority(s.history, mid, func(a *v1.CertificateAuthority) { a.Spec.IssuerRef.Name = "mistyped" })
		s.pass(0)
		s.restore(mid, backup, statusStays)
		s.compromise(root, stolenKey)
		s.reports(web, v1.ReasonUntrusted)
		s.expect(!s.trusts(web, stolenKey), "it is still trusted")
	})
}

func TestARevertThatMeetsARestoreReachesTheRequests(t *testing.T) {
	tell(t, func(s story) {
		a := s.authority(nil)
		a.Spec.Extensions, a.Spec.Import = nil, s.newImport()
		root := s.add(s.home, "root", a)
		web := s.addRequest(s.home, "web", root)
		s.pass(s.unit)
		first := s.files(root).signing
		supplyTo(s.history, root)
		s.pass(0)
		publishing := s.backUp(root)
		s.pass(s.unit)
		s.expect(s.rootKeyOf(web) != first, "it was not reissued")

		s.restore(root, publishing, statusStays)
		s.commit(root, root.commits[0])
		// The request sees the restore before the authority acts on the revert.
		s.cluster.(*memory).reconcileFirst(web.latest())
		s.pass(0)
		s.expect(s.rootKeyOf(web) == first, "it is left behind")
	})
}

func TestAStolenRootIsSeenPastAnIntermediateThatHasForgottenItsKey(t *testing.T) {
	tell(t, func(s story) {
		root := s.add(s.home, "root", s.authority(nil))
		mid := s.add(s.home, "mid", s.authority(root))
		s.pass(s.unit)
		backup := s.backUp(mid)
		s.rotate(mid, "1")
		low := s.add(s.home, "low", s.lowAuthority(mid))
		web := s.addRequest(s.home, "web", low)
		s.pass(4 * s.unit)
		editAuthority(s.history, root, func(a *v1.CertificateAuthority) { a.Spec.Subject = "?=bad" })
		s.delete(low)
		s.restore(mid, backup, statusGoes)
		s.compromise(root, s.files(root).signing)
		s.reports(web, v1.ReasonUntrusted, "stolen")
	})
}

// The operator never sees the authority missing, so this is an edit like any other.
func TestAnAuthorityThatComesBackWithoutAnEntryDropsItsRoots(t *testing.T) {
	tell(t, func(s story) {
		root, _, web := s.tree()
		partner := s.add(s.home, "partner", s.authority(nil))
		s.addRequest(s.home, "peer", partner)
		s.setAdditional(root, trusting(partner)...)
		s.pass(slowUnits * s.unit)
		s.pass(0) // The judge now holds the two to accepting each other.
		own, other := s.files(root).signing, s.files(partner).signing
		s.expect(s.trusts(web, other), "the entry brought nothing")

		s.delete(root)
		s.commit(root, root.commits[0])
		s.reports(web, v1.ReasonIssued)
		s.expect(s.rootKeyOf(web) == own && !s.trusts(web, other), "it has %d roots", len(s.files(web).roots))
	})
}

func TestAnAuthorityThatComesBackWithAShorterWaitKeepsToThat(t *testing.T) {
	tell(t, func(s story) {
		root := s.add(s.home, "root", s.authority(nil))
		web := s.addRequest(s.home, "web", root)
		s.pass(s.unit)
		s.rotate(root, "1")
		s.pass(time.Minute)
		next := s.files(root).next

		s.delete(root)
		s.setWaits(root, 0.25, 2)
		s.pass(s.unit / 2)
		s.expect(s.rootKeyOf(web) == next, "%s", describe(s.live(root)))
	})
}
