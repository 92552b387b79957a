package laws

import (
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
)

// podSteps happen to the workloads and bundles of a cluster in memory.
var podSteps = []func(*history, *memory){pauseOrResume, pauseOrResume, slowDown, slowDown, scale, reannotate, overwriteBundle, lockBundle}

// podTimeout is in units.
const podTimeout = 4

// addPods gives each request and the HMAC key a workload, and injects from two objects.
func (h *history) addPods(m *memory) {
	for _, r := range h.roles {
		switch o := r.latest(); {
		case kindOf(o) != v1.KindCertificateAuthority:
			m.deploy(secretOf(o)).grace = h.anyGrace()
		case h.chance(2):
			editAuthority(h, r, func(a *v1.CertificateAuthority) {
				a.Spec.Rotation.Pods = &v1.RotationPods{Timeout: h.units(podTimeout)}
			})
		}
	}
	editAs(h, h.anyOf(v1.KindHMACKey), func(k *v1.HMACKey) { k.Spec.Rotation.Pods = &v1.RotationPods{Timeout: h.units(podTimeout)} })
	m.addTarget("first.api", h.anyOf(v1.KindCertificateRequest).latest())
	m.addTarget("second.api", h.anyAuthority().latest())
	h.pass(slowUnits * h.unit)
}

// anyGrace is often longer than the propagation, or than the overlap.
func (h *history) anyGrace() time.Duration {
	return pick(h, 0, 0, 30*time.Second, h.unit*3/2, h.unit*5/2)
}

func pauseOrResume(h *history, m *memory) {
	d := pick(h, m.deployments...)
	if i := slices.IndexFunc(m.deployments, func(d *deployment) bool { return d.Spec.Paused }); i >= 0 && h.chance(2) {
		d = m.deployments[i]
	}
	d.Spec.Paused = !d.Spec.Paused
	h.note("pause %s: %t", d.Name, d.Spec.Paused)
	h.judge.disturbed = h.now()
	m.enqueue(d.id())
	m.roll(d)
}

func slowDown(h *history, m *memory) {
	d := pick(h, m.deployments...)
	d.grace = h.anyGrace()
	h.note("give the pods of %s %v to end", d.Name, d.grace)
}

func scale(h *history, m *memory) {
	d := pick(h, m.deployments...)
	*d.Spec.Replicas = 1 - *d.Spec.Replicas
	h.note("scale %s to %d", d.Name, *d.Spec.Replicas)
	m.roll(d)
}

func reannotate(h *history, m *memory) {
	t, source := pick(h, m.targets...), h.anyOf(v1.KindCertificateAuthority, v1.KindCertificateRequest).latest()
	h.note("inject %s from %s", t.Name, source.GetName())
	m.annotate(t, source)
}

func overwriteBundle(h *history, m *memory) {
	t := pick(h, m.targets...)
	h.note("overwrite the bundle of %s", t.Name)
	t.Spec.CABundle = []byte("\n")
	t.missed = slices.Clip(h.judge.issued)
	m.enqueue(t.id())
}

func lockBundle(h *history, m *memory) {
	t := pick(h, m.targets...)
	t.unwritable = !t.unwritable
	t.missed = slices.Clip(h.judge.issued)
	h.note("make %s writable: %t", t.Name, !t.unwritable)
	m.enqueue(t.id())
}
