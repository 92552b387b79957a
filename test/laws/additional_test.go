package laws

import (
	"bytes"
	"testing"

	v1 "certwright.io/certwright/api/v1"
)

func (s story) setAdditional(r *role, entries ...v1.AdditionalRoot) {
	editAuthority(s.history, r, func(a *v1.CertificateAuthority) { a.Spec.AdditionalRoots = entries })
}

func TestASourceKeepsItsLastGoodRoots(t *testing.T) {
	tell(t, func(s story) {
		root, mid, web := s.tree()
		outside := s.newOutsideRoot()
		key := s.judge.certificate(outside.Raw).keyID
		source := func(content []byte) { s.put(s.home, "legacy", map[string][]byte{"ca.crt": content}) }
		s.setAdditional(root, v1.AdditionalRoot{SecretRef: &v1.RootsReference{Name: "legacy"}})
		s.reports(root, v1.ReasonIssued)
		s.expect(warns(s.live(root), `additionalRoots[0]: there is no Secret "legacy"`), "%s", describe(s.live(root)))

		source(append([]byte("\ufeffsaved on Windows\r\n"), bytes.ReplaceAll(outside.pem(), []byte("\n"), []byte("\r\n"))...))
		s.reports(root, v1.ReasonIssued)
		s.expect(s.trusts(web, key) && !warns(s.live(root), ""), "%s", describe(s.live(root)))

		var tooMany []byte
		for range 200 {
			tooMany = append(tooMany, s.newOutsideRoot().pem()...)
		}
		for words, content := range map[string][]byte{
			"additionalRoots[0]": []byte("garbage"), "not a self-signed CA": encode("CERTIFICATE", s.files(mid).own[0].Raw), "64 KiB": tooMany,
		} {
			source(content)
			s.reports(root, v1.ReasonIssued)
			s.expect(s.trusts(web, key) && len(s.files(web).roots) == 2 && warns(s.live(root), words), "%s", describe(s.live(root)))
		}

		s.setAdditional(root)
		s.pass(0)
		s.expect(!s.trusts(web, key) && !warns(s.live(root), ""), "removing the entry left something")
	})
}

func TestARotationWaitsForThoseThatTrustItIfItAdmitsThem(t *testing.T) {
	for namespace, waits := range map[string]bool{"pki": true, "shop": true, "stranger": false} {
		tell(t, func(s story) {
			root := s.add(s.home, "root", s.authority(nil))
			friend := s.add(namespace, "friend", s.authority(nil))
			s.setAdditional(friend, trusting(root)...)
			peer := s.addRequest(namespace, "peer", friend)
			s.pass(0)
			s.rotate(root, "1")
			s.pass(0)
			s.expect((s.status(root).Rotation.Dependants == 2) == waits && warns(s.live(friend), "do not wait") != waits, "%s: %s", namespace, describe(s.live(root)))
			s.expect(s.trusts(peer, s.files(root).next), "%s: the next root did not arrive", namespace)

			s.setWritable(peer, false)
			s.pass(4 * s.unit)
			s.expect(s.blocked(root) == "peer", "%s: %q are blocked", namespace, s.blocked(root))
		})
	}
}

func TestARetiredRootIsNotHandedBackAndForth(t *testing.T) {
	tell(t, func(s story) {
		here, there := s.add(s.home, "here", s.authority(nil)), s.add(s.home, "there", s.authority(nil))
		s.setAdditional(here, v1.AdditionalRoot{SecretRef: &v1.RootsReference{Name: "there"}})
		s.setAdditional(there, v1.AdditionalRoot{SecretRef: &v1.RootsReference{Name: "here"}})
		s.pass(0)
		old := s.files(here).own[0]
		s.rotate(here, "1")
		s.pass(4 * s.unit)
		s.expect(!s.trusts(here, old.keyID) && !s.trusts(there, old.keyID) && len(s.files(there).roots) == 2, "it is still trusted")

		// Spelt out, it is meant; but not once it is known to be stolen.
		s.setAdditional(here, v1.AdditionalRoot{PEM: string(encode("CERTIFICATE", old.Raw))})
		s.pass(0)
		s.expect(s.trusts(here, old.keyID), "pem is refused")
		s.compromise(here, old.keyID)
		s.pass(0)
		s.expect(!s.trusts(here, old.keyID) && !s.trusts(there, old.keyID) && warns(s.live(here), "left out"), "%s", describe(s.live(here)))
	})
}

func TestARotationDoesNotWaitBelowAnAuthorityThatItRefuses(t *testing.T) {
	tell(t, func(s story) {
		root, other := s.add(s.home, "root", s.authority(nil)), s.add(s.home, "other", distributing(s.authority(nil), "other"))
		mid := s.add(s.home, "mid", distributing(s.authority(root), "mid"))
		s.setAdditional(root, trusting(other)...)
		s.pass(0)
		editAuthority(s.history, other, func(a *v1.CertificateAuthority) {
			a.Spec.Policy = []v1.PolicyEntry{{Namespaces: []string{s.home}, DNSNames: []string{"*.test"}}}
		})
		s.move(mid, other)
		s.reports(mid, v1.ReasonDenied)
		before := s.files(other).signing
		s.rotate(other, "1")
		s.pass(4 * s.unit)
		s.expect(s.files(other).signing != before, "%s", describe(s.live(other)))
	})
}

func TestARetiredRootThatADeletedIssuerPassedOnIsDropped(t *testing.T) {
	tell(t, func(s story) {
		root, mid, web := s.tree()
		partner := s.add(s.home, "partner", s.authority(nil))
		for _, r := range []*role{root, mid} {
			editAuthority(s.history, r, func(a *v1.CertificateAuthority) { a.Spec.AdditionalRoots = trusting(partner) })
		}
		s.pass(s.unit)
		old := s.files(partner).signing
		s.delete(root)
		s.rotate(partner, "1")
		s.pass(4 * s.unit)
		s.expect(!s.trusts(web, old) && s.trusts(web, s.files(partner).signing), "it has not followed")
	})
}
