package laws

import (
	"crypto/rand"
	"crypto/x509"
	"fmt"
	"slices"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/openssltest"
)

func TestAnIntermediateGetsItsLongerPropagation(t *testing.T) {
	tell(t, func(s story) {
		root, mid, web := s.tree()
		foreign := s.add(s.tenant, "foreign", s.lowAuthority(root))
		s.setWaits(mid, 7, 7)
		s.setWaits(foreign, 9, 9)
		s.pass(0)
		s.expect(warns(s.live(foreign), "signs after only 1h") && len(s.status(mid).Warnings) == 0, "the warnings are wrong")

		old := s.rootKeyOf(web)
		s.rotate(root, "1")
		s.pass(7*s.unit - time.Second)
		s.expect(s.rootKeyOf(web) == old, "its request moved too soon")
		s.pass(7 * s.unit)
		s.expect(s.rootKeyOf(web) != old && s.trusts(web, old), "the overlap did not cover its propagation")
		s.pass(time.Second)
		s.expect(!s.trusts(web, old), "the overlap did not end")
	})
}

func TestTheOverlapCoversASlowIntermediateThatHasLeft(t *testing.T) {
	tell(t, func(s story) {
		root, mid, _ := s.tree()
		other := s.add(s.home, "other", s.authority(nil))
		s.setWaits(mid, 7, 7)
		old := s.files(root).signing
		s.rotate(root, "1")
		s.move(mid, other)
		s.pass(8 * s.unit)
		s.stop()
		s.start()
		s.pass(6*s.unit - time.Second)
		s.expect(s.trusts(root, old), "the old root left while its workloads may present it")
		s.pass(time.Second)
		s.expect(!s.trusts(root, old), "the overlap did not end")
	})
}

func TestTheOverlapStartsOnceATenantsAuthorityHasMoved(t *testing.T) {
	tell(t, func(s story) {
		root := s.add(s.home, "root", s.authority(nil))
		s.setWaits(root, 1, 1)
		child := s.add(s.tenant, "child", distributing(s.lowAuthority(root), "child"))
		web := s.addRequest(s.tenant, "web", child)
		s.addRequest(s.home, "peer", root)
		s.pass(s.unit)
		old := s.rootKeyOf(web)
		s.rotate(root, "1")
		s.pass(s.unit)
		s.expect(s.blocked(root) == "", "it is listed in a healthy wait")
		s.pass(2*s.unit - time.Second)
		s.expect(s.rootKeyOf(web) != old && s.trusts(root, old), "the old root left as the request moved")
	})
}

func TestATenantDelaysARotationByThreePropagationsAtMost(t *testing.T) {
	tell(t, func(s story) {
		root := s.add(s.home, "root", s.authority(nil))
		child := s.add(s.tenant, "child", s.lowAuthority(root))
		other := s.add(s.tenant, "other", s.authority(nil))
		s.pass(0)
		s.setWaits(child, 1000, 1000)
		s.move(child, other)
		s.rotate(root, "1")
		s.pass(4*s.unit - time.Second)
		s.expect(phaseOf(s.live(root)) == v1.Reissuing && s.blocked(root) == "", "it gave up too soon")
		s.pass(time.Second)
		s.expect(phaseOf(s.live(root)) == v1.Retiring && s.blocked(root) == "child", "it is in %s, with %q blocked", phaseOf(s.live(root)), s.blocked(root))
	})
}

func TestAnotherSecretNameMakesNoSecondFirstKey(t *testing.T) {
	tell(t, func(s story) {
		root, _, web := s.tree()
		hooks := s.addHMACKey()
		s.pass(0)
		for _, r := range []*role{root, hooks} {
			old, before := secretOf(r.latest()), s.files(web).roots
			s.delete(r)
			editAs(s.history, r, func(o object) { *fieldsOf(o).secretName += "-new" })
			s.reports(r, v1.ReasonSecretConflict, fmt.Sprintf("Secret %q holds the key", old.Name))
			s.expect(s.current().secret(r.latest()) == nil && slices.Equal(s.files(web).roots, before), "a key was made")
			s.removeSecret(old)
			s.reports(r, v1.ReasonIssued)
		}
	})
}

func TestAMoveWarnsUnlessTheRootsTrustEachOther(t *testing.T) {
	for _, mutual := range []bool{false, true} {
		tell(t, func(s story) {
			root, mid, _ := s.tree()
			other := s.add(s.home, "other", s.authority(nil))
			request := s.addRequest(s.home, "moves", root)
			s.addRequest(s.home, "stays", root)
			if mutual {
				editAuthority(s.history, root, func(a *v1.CertificateAuthority) { a.Spec.AdditionalRoots = trusting(other) })
				editAuthority(s.history, other, func(a *v1.CertificateAuthority) { a.Spec.AdditionalRoots = trusting(root) })
			}
			s.pass(slowUnits * s.unit)
			s.pass(s.unit)
			s.move(request, other)
			s.move(mid, other)
			s.pass(s.unit)
			for _, r := range []*role{request, mid} {
				s.expect(s.rootKeyOf(r) == s.files(other).signing && warns(s.live(r), "another root") != mutual, "mutual=%t:\n%s", mutual, describe(s.live(r)))
			}
			s.pass(24 * time.Hour)
			s.expect(!warns(s.live(request), "") && !warns(s.live(mid), ""), "the warning never ends")
		})
	}
}

func TestReplacingAnOfflineRootWarnsUnlessItIsListed(t *testing.T) {
	tell(t, func(s story) {
		a := s.authority(nil)
		a.Spec.Extensions, a.Spec.External = nil, &v1.External{}
		issuing := s.add(s.home, "issuing", a)
		s.pass(0)
		s.countersign(issuing)
		s.rotate(issuing, "1")
		s.pass(0)
		s.rotate(issuing, "2")
		s.pass(0)
		s.countersign(issuing)
		s.pass(0)
		s.expect(warns(s.live(issuing), "another root"), "nothing warns")
		editAuthority(s.history, issuing, func(a *v1.CertificateAuthority) {
			for _, root := range s.files(issuing).roots {
				a.Spec.AdditionalRoots = append(a.Spec.AdditionalRoots, v1.AdditionalRoot{PEM: string(encode("CERTIFICATE", root.Raw))})
			}
		})
		s.pass(4 * s.unit)
		s.expect(!warns(s.live(issuing), "") && len(s.files(issuing).roots) == 2, "both roots are not kept in silence:\n%s", describe(s.live(issuing)))
	})
}

func TestARevocationOutlivesItsIssuersKey(t *testing.T) {
	tell(t, func(s story) {
		root := s.add(s.home, "root", s.authority(nil))
		mid := s.add(s.home, "mid", distributing(s.authority(root), "mid"))
		web := s.addRequest(s.home, "web", mid)
		s.pass(0)
		leaf, issuer := s.files(web).own[0], s.files(mid).own[0]
		s.revoke(leaf, "keyCompromise")
		s.rotate(mid, "1")
		s.pass(4 * s.unit)
		s.expect(!s.files(mid).holds(issuer.keyID), "the key has not retired")

		s.stop()
		s.pass(leaf.NotAfter.Sub(s.now()) - time.Hour)
		s.start()
		s.pass(0)
		err := s.reportsRevoked(leaf, issuer)
		s.expect(err == nil, "in its last hour: %v", err)
	})
}

func TestUnrelatedRevocationsBlockNobody(t *testing.T) {
	tell(t, func(s story) {
		root := s.add(s.home, "root", s.authority(nil))
		mid := s.add(s.home, "mid", distributing(s.authority(root), "mid"))
		s.addRequest(s.home, "web", mid)
		s.pass(0)
		s.rotate(root, "1")
		s.pass(s.unit)
		for i := range 24 {
			editAuthority(s.history, mid, func(a *v1.CertificateAuthority) {
				a.Spec.Revoke = append(a.Spec.Revoke, v1.RevokeEntry{Serial: fmt.Sprintf("%02x", i+1)})
			})
			s.pass(time.Second)
			s.expect(phaseOf(s.live(root)) == v1.Reissuing && s.blocked(root)+s.blocked(mid) == "", "after %d:\n%s", i+1, describe(s.live(root)))
		}
	})
}

func TestTheRootThatSignsComesFirst(t *testing.T) {
	tell(t, func(s story) {
		root := s.add(s.home, "root", distributing(s.authority(nil), "root"))
		web := s.addRequest(s.home, "web", root)
		s.pass(s.unit)
		s.rotate(root, "1")
		for _, phase := range []v1.Phase{v1.Publishing, v1.Retiring} {
			s.pass(s.unit / 2)
			copied := s.judge.read(s.current().secrets[trustCopyOf(root.latest().(*v1.CertificateAuthority))])
			for _, f := range []*files{s.files(root), s.files(web), copied} {
				s.expect(phaseOf(s.live(root)) == phase && len(f.roots) == 2 && f.roots[0] == s.files(root).own[0], "the order is wrong in %s", phase)
			}
		}
	})
}

// Go's verifier tries every root of a name, so here only OpenSSL can judge.
func TestTheSuccessorOfARootWithoutAKeyIdentifier(t *testing.T) {
	h, m := newHistoryInMemory()
	m.judge = nil // It goes by key identifiers.
	key := openssltest.File(t, encode("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(newKey()))))
	legacy := openssltest.Run(t, "req", "-x509", "-key", key, "-subj", "/CN=legacy", "-days", "3000", "-addext", "subjectKeyIdentifier=none", "-addext", "authorityKeyIdentifier=none")
	// Someone else's certificate, with nothing in it that says which key signed it.
	request := must(x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{}, newKey()))
	foreign := openssltest.Run(t, "x509", "-req", "-in", openssltest.File(t, encode("CERTIFICATE REQUEST", request)), "-subj", "/CN=foreign",
		"-CA", openssltest.File(t, legacy), "-CAkey", key, "-days", "30")
	m.clock = time.Now()

	adopted := &corev1.Secret{Data: map[string][]byte{"tls.crt": []byte(legacy), "tls.key": []byte(openssltest.Run(t, "pkey", "-in", key))}}
	adopted.Namespace, adopted.Name, adopted.Annotations = h.home, "root", map[string]string{v1.AdoptAnnotation: "CertificateAuthority/root"}
	h.putSecret(adopted)
	a := h.authority(nil)
	a.Spec.Subject = "CN=legacy"
	root := h.add(h.home, "root", a)
	web := h.addRequest(h.home, "web", root)
	h.pass(0)
	h.rotate(root, "1")

	// Peers' files differ by up to a propagation, so each version must accept the other.
	var certificates, bundles []string
	for _, wait := range []time.Duration{0, h.unit} {
		h.pass(wait)
		data := h.current().secret(web.latest()).Data
		certificates, bundles = append(certificates, string(data["tls.crt"])), append(bundles, string(data["ca.crt"]))
	}
	if certificates[0] == certificates[1] {
		t.Fatal("the request was not reissued")
	}
	for _, bundle := range bundles {
		for _, c := range append(certificates, foreign) {
			openssltest.Run(t, "verify", "-attime", fmt.Sprint(m.clock.Unix()), "-CAfile", openssltest.File(t, bundle), openssltest.File(t, c))
		}
	}
}

func TestNoCRLIsAwaitedBelowAnIntermediateThatIsStuckInAMove(t *testing.T) {
	tell(t, func(s story) {
		next := s.add(s.home, "next", distributing(s.authority(nil), "next"))
		a := distributing(s.authority(nil), "root")
		a.Spec.AdditionalRoots = trusting(next)
		root := s.add(s.home, "root", a)
		mid := s.add(s.home, "mid", distributing(s.authority(root), "mid"))
		s.pass(s.unit)
		s.setWritable(mid, false)
		s.move(mid, next)
		s.rotate(next, "1")
		s.pass(4 * s.unit)
		s.expect(phaseOf(s.live(next)) == "" && s.blocked(next) == "mid", "%s", describe(s.live(next)))
	})
}
