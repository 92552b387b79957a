package laws

import (
	"slices"
	"strings"
	"testing"
	"time"

	v1 "certwright.io/certwright/api/v1"
)

func (s story) memory() *memory { return s.cluster.(*memory) }

func (s story) waitsFor(r *role, phase v1.Phase, words string) {
	s.t.Helper()
	o := s.live(r)
	s.expect(phaseOf(o) == phase && strings.Contains(fieldsOf(o).rotation.WaitingFor, words), "want %s, waiting for %q:\n%s", phase, words, describe(o))
}

// pausedBelow returns a root with a request whose workload is paused.
func (s story) pausedBelow(a *v1.CertificateAuthority) (root, web *role, d *deployment) {
	root = s.add(s.home, "root", a)
	web = s.addRequest(s.home, "web", root)
	s.pass(time.Minute)
	d = s.memory().deploy(secretOf(web.latest()))
	d.Spec.Paused = true
	s.pass(time.Minute)
	return root, web, d
}

func TestPodsAreWaitedForThroughARename(t *testing.T) {
	tell(t, func(s story) {
		root, web, d := s.pausedBelow(s.authority(nil))
		s.rotate(root, "1")
		s.pass(s.unit / 2)
		s.rename(web)
		s.pass(3 * s.unit)
		s.waitsFor(root, v1.Publishing, "Deployment pki/web-pods (it is paused")
		d.Spec.Paused = false
		s.memory().enqueue(d.id())
		s.pass(time.Minute)
		s.waitsFor(root, v1.Retiring, "overlap")
	})
}

func TestPodsAreWaitedForWhileTheirIssuerIsGone(t *testing.T) {
	tell(t, func(s story) {
		root, mid, web := s.tree()
		s.memory().deploy(secretOf(web.latest())).Spec.Paused = true
		s.rotate(root, "1")
		s.pass(2 * s.unit)
		old := mid.latest()
		s.rename(mid)
		s.memory().reconcileFirst(old)
		s.memory().reconcileFirst(root.latest())
		s.pass(s.unit)
		s.waitsFor(root, v1.Publishing, "Deployment pki/web-pods")
	})
}

func TestPodsAreWaitedForThroughARenameOfAnHMACKey(t *testing.T) {
	tell(t, func(s story) {
		hooks := s.addHMACKey()
		s.pass(time.Minute)
		s.memory().deploy(secretOf(hooks.latest())).Spec.Paused = true
		s.rotate(hooks, "1")
		s.pass(2 * s.unit)
		s.rename(hooks)
		s.pass(s.unit)
		s.waitsFor(hooks, v1.Publishing, "Deployment pki/hooks-pods")
	})
}

func TestTheTimeoutIsOneBudgetForAllPhases(t *testing.T) {
	tell(t, func(s story) {
		a := s.authority(nil)
		a.Spec.Rotation.Pods = &v1.RotationPods{Timeout: s.units(4)}
		root, _, d := s.pausedBelow(a)
		d.Spec.Paused, d.grace = false, 4*s.unit
		s.rotate(root, "1")
		// The propagation hides one unit of the rollout, and the other three are spent.
		s.pass(4*s.unit + time.Minute)
		s.waitsFor(root, v1.Reissuing, "old pods")
		s.expect(s.blocked(root) == "", "a rollout that goes well is listed")
		s.pass(s.unit)
		s.waitsFor(root, v1.Retiring, "overlap")
		s.pass(2 * s.unit)
		s.expect(s.status(root).Rotation == nil && s.blocked(root) == "web-pods", "the laggard is not listed:\n%s", describe(s.live(root)))
		s.pass(6 * s.unit)
		s.expect(s.blocked(root) == "", "it is still listed")
	})
}

func TestAnIntermediateThatPublishesSharesItsRootsTimeout(t *testing.T) {
	for _, test := range []struct {
		name string
		// paused is the root's phase that the workloads miss, and want when its overlap starts.
		paused v1.Phase
		want   int
	}{
		{"spent by the root", v1.Publishing, 1 + 4 + 1},
		{"spent by the intermediate", v1.Reissuing, 1 + 1 + 4},
	} {
		t.Run(test.name, func(t *testing.T) {
			tell(t, func(s story) {
				a := s.authority(nil)
				a.Spec.Rotation.Pods = &v1.RotationPods{Timeout: s.units(4)}
				root := s.add(s.home, "root", a)
				mid := s.add(s.home, "mid", distributing(s.authority(root), "mid"))
				s.addRequest(s.home, "web", mid)
				s.pass(time.Minute)
				m := s.memory()
				d, leaf := m.deploy(name{Namespace: s.home, Name: "mid-trust"}), m.deploy(name{Namespace: s.home, Name: "web"})
				d.Labels[v1.RestartLabel] = "crl"
				d.Spec.Paused = test.paused == v1.Publishing
				s.pass(time.Minute)
				s.rotate(root, "1")
				s.pass(s.unit / 2)
				d.Spec.Paused, leaf.Spec.Paused = true, true
				s.pass(time.Duration(test.want)*s.unit - s.unit/2 - time.Minute)
				s.waitsFor(root, v1.Reissuing, "")
				s.pass(2 * time.Minute)
				s.waitsFor(root, v1.Retiring, "overlap")
			})
		})
	}
}

func TestTheEndOfARootShortensTheWaitForPods(t *testing.T) {
	tell(t, func(s story) {
		a := s.authority(nil)
		a.Spec.Validity = s.units(20)
		root, _, _ := s.pausedBelow(a)
		s.rotate(root, "1")
		s.pass(9 * s.unit)
		s.waitsFor(root, v1.Publishing, "old pods")
		s.expect(warns(s.live(root), "spec.rotation.pods.timeout: the certificate ends too soon"), "it does not warn")
		s.pass(s.unit)
		s.waitsFor(root, v1.Reissuing, "old pods")
	})
}

// injectedSelfSigned tells of such a request, and its one bundle.
func injectedSelfSigned(t *testing.T, run func(s story, web *role, bundle *target)) {
	tell(t, func(s story) {
		web := s.add(s.home, "web", &v1.CertificateRequest{Spec: v1.CertificateRequestSpec{SelfSigned: true, DNSNames: []string{"web.test"}}})
		bundle := s.memory().addTarget("web.api", web.latest())
		s.pass(time.Minute)
		run(s, web, bundle)
	})
}

func (s story) unlock(bundle *target) {
	bundle.unwritable = false
	s.memory().enqueue(bundle.id())
	s.pass(time.Minute)
}

func TestAnInjectedSelfSignedRequest(t *testing.T) {
	t.Run("waits for every bundle, across a restart, and then keeps its last certificate for a day", func(t *testing.T) {
		injectedSelfSigned(t, func(s story, web *role, bundle *target) {
			first := s.files(web).own[0]
			bundle.unwritable = true
			s.rotate(web, "1")
			s.pass(24 * time.Hour)
			next := s.files(web).roots[1]
			s.stop()
			s.start()
			s.reports(web, v1.ReasonIssued, "once every caBundle holds it")
			s.expect(s.files(web).own[0] == first && warns(s.live(web), "APIService web.api: it is refused"), "it did not wait:\n%s", describe(s.live(web)))
			s.unlock(bundle)
			s.expect(slices.Equal(s.judge.parse(bundle.Spec.CABundle), []*certificate{next, first}) && s.files(web).own[0] == next, "it did not take the next one")
			s.pass(24*time.Hour - 2*time.Minute)
			s.expect(s.trusts(web, first.keyID), "it dropped the first too soon")
			s.pass(2 * time.Minute)
			s.expect(len(s.judge.parse(bundle.Spec.CABundle)) == 1 && len(s.current().secret(web.latest()).Data) == 3, "something is left over")
		})
	})
	t.Run("is not Ready for a new spec until then, and drops the next certificate on a revert", func(t *testing.T) {
		injectedSelfSigned(t, func(s story, web *role, bundle *target) {
			first := s.files(web).own[0]
			bundle.unwritable = true
			editAs(s.history, web, func(r *v1.CertificateRequest) { r.Spec.DNSNames = []string{"other.test"} })
			s.reports(web, v1.ReasonAwaitingCertificate, "once every caBundle holds it")
			s.commit(web, web.commits[0])
			s.reports(web, v1.ReasonIssued)
			s.expect(slices.Equal(s.files(web).roots, []*certificate{first}) && len(s.current().secret(web.latest()).Data) == 3, "the next one stays")
		})
	})
	t.Run("is renewed before it expires, whatever the bundles", func(t *testing.T) {
		injectedSelfSigned(t, func(s story, web *role, bundle *target) {
			first := s.files(web).own[0]
			bundle.unwritable = true
			s.pass(first.NotAfter.Sub(s.now()) * 9 / 10)
			s.expect(s.files(web).own[0] != first, "it is about to expire")
		})
	})
	t.Run("waits for nothing, and keeps nothing, once it is not injected", func(t *testing.T) {
		injectedSelfSigned(t, func(s story, web *role, bundle *target) {
			bundle.unwritable = true
			s.rotate(web, "1")
			s.pass(time.Minute)
			next := s.files(web).roots[1]
			s.memory().annotate(bundle, s.add(s.home, "root", s.authority(nil)).latest())
			s.pass(0)
			s.expect(s.files(web).own[0] == next && len(s.files(web).roots) == 1, "it still waits")
		})
	})
	t.Run("takes its present key from a backup that has it as the next, and no older one", func(t *testing.T) {
		injectedSelfSigned(t, func(s story, web *role, _ *target) {
			s.rotate(web, "1")
			s.pass(0)
			during := s.backUp(web)
			s.pass(time.Minute)
			second := s.files(web).signing
			s.restore(web, during, statusStays)
			s.pass(0)
			s.expect(s.files(web).signing == second, "it has another key")
			s.rotate(web, "2")
			s.pass(time.Minute)
			s.restore(web, during, statusStays)
			s.pass(time.Minute)
			s.expect(!s.trusts(web, second), "a replaced key is back")
		})
	})
}
