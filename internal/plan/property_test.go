package plan_test

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"pgregory.net/rapid"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/testinput"
)

// A mount is one version of a request's Secret, which workloads may hold until
// propagation has passed since it was replaced.
type mount struct {
	*files
	request  *v1.CertificateRequest
	replaced time.Time
	// under is the authorities that it was issued through and has not left.
	under []types.NamespacedName
}

// A history is a cluster that is put through random events and watched.
type history struct {
	*cluster
	mounts   []*mount
	verified map[[2]string]bool
	serials  map[string]string
	// quiet holds the objects that had nothing to do, until anything changes.
	quiet map[metav1.Object]bool
}

func (h *history) isIdle(o metav1.Object) bool {
	return h.quiet[o] && !h.notified[o] && (h.last[o].RequeueAt.IsZero() || h.now.Before(h.last[o].RequeueAt))
}

func (h *history) reconcile(o metav1.Object, f fault) {
	wasIdle, before := h.isIdle(o), h.secret(o)
	if !h.cluster.reconcile(o, f) {
		h.quiet[o] = f == noFault
		return
	}
	h.check(!wasIdle, "%s had something to do before it asked to be requeued", o.GetName())
	clear(h.quiet)
	if h.secret(o) != before {
		h.observe(o)
	}
}

func (h *history) observe(o metav1.Object) {
	f := h.filesOf(o)
	serial, fingerprint := f.own[0].SerialNumber.String(), f.trust.Chain[0]
	h.check(cmp.Or(h.serials[serial], fingerprint) == fingerprint, "serial %s was used twice", serial)
	h.serials[serial] = fingerprint

	if request, ok := o.(*v1.CertificateRequest); ok {
		fresh := &mount{files: f, request: request}
		for _, ca := range f.trust.Chain[1:] {
			fresh.under = append(fresh.under, h.owners[ca])
		}
		for _, m := range h.mounts {
			if m.request == request && m.replaced.IsZero() {
				m.replaced = h.now
			}
		}
		h.mounts = append(h.mounts, fresh)
	}
	h.mounts = slices.DeleteFunc(h.mounts, func(m *mount) bool { return !m.replaced.IsZero() && h.now.Sub(m.replaced) >= propagation })
	for _, m := range h.mounts {
		above := h.above(m.request)
		m.under = slices.DeleteFunc(m.under, func(a types.NamespacedName) bool { return !slices.Contains(above, a) })
	}
	h.checkHandshakes()
	h.checkKeys(o)
}

func (h *history) checkHandshakes() {
	for _, server := range h.mounts {
		for _, client := range h.mounts {
			if server != client && !slices.ContainsFunc(server.under, func(a types.NamespacedName) bool { return slices.Contains(client.under, a) }) {
				continue
			}
			// Signatures are slow, so a chain is verified once against each root that it needs.
			chain := server.trust.Chain
			proof := [2]string{chain[0], chain[len(chain)-1]}
			if !h.verified[proof] || !slices.Contains(client.trust.Roots, proof[1]) {
				err := server.verify(client.roots, h.now)
				h.check(err == nil, "%s does not trust %s: %v", client.request.Name, server.request.Name, err)
				h.verified[proof] = true
			}
		}
	}
}

// checkKeys sees that an authority has its own key, and the key behind each
// certificate that it has signed and that is still in a Secret below it.
func (h *history) checkKeys(o metav1.Object) {
	var held []string
	for name, value := range h.secret(o).Data {
		if strings.HasSuffix(name, keySuffix) {
			held = append(held, plan.KeyID(must(keys.ParsePrivate(value, nil)).Public()))
		}
	}
	h.check(slices.Contains(held, plan.KeyID(h.certificate(o).PublicKey)), "%s lacks its key", o.GetName())
	for _, other := range h.objects {
		if f := h.filesOf(other); len(f.trust.Chain) > 1 && h.owners[f.trust.Chain[1]] == nameOf(o) {
			h.check(slices.Contains(held, hex.EncodeToString(f.own[0].AuthorityKeyId)), "%s dropped the key that signed %s", o.GetName(), other.GetName())
		}
	}
}

// rest runs without faults until no wait of a rotation is left.
func (h *history) rest() {
	for range 200 {
		for _, o := range h.objects {
			if !h.isIdle(o) {
				h.reconcile(o, noFault)
			}
		}
		if slices.ContainsFunc(h.objects, func(o metav1.Object) bool { return !h.quiet[o] || h.notified[o] }) {
			continue
		}
		horizon := h.now.Add(30 * day)
		requeue := h.nextRequeue(horizon)
		h.now = requeue.Add(-time.Nanosecond)
		for _, o := range h.objects {
			if _, isAuthority := o.(*v1.CertificateAuthority); isAuthority || requeue.Equal(horizon) {
				h.reconcile(o, noFault) // It fails if RequeueAt was late.
			}
		}
		h.now = requeue
		if requeue.Equal(horizon) {
			return
		}
	}
	h.t.Fatalf("the cluster does not come to rest")
}

var faults = rapid.SampledFrom([]fault{noFault, noFault, noFault, noFault, noFault, secretNotWritten, statusNotWritten})

var delays = rapid.SampledFrom([]time.Duration{propagation, time.Second, propagation / 2, propagation - time.Second, overlap, 3 * overlap})

func TestRotationNeverBreaksAHandshake(t *testing.T) {
	testinput.Property(t, func(t *rapid.T) {
		h := &history{cluster: newCluster(t), verified: map[[2]string]bool{}, serials: map[string]string{}, quiet: map[metav1.Object]bool{}}
		a, b := h.authority("a", nil), h.authority("b", nil)
		mid := h.authority("mid", a)
		sub := h.authority("sub", mid)
		a.Spec.Extensions, b.Spec.Extensions, mid.Spec.Extensions = pathLen(2), pathLen(2), pathLen(1)
		mid.Spec.Serial = &v1.Serial{Value: "2"}
		authorities := []*v1.CertificateAuthority{a, b, mid, sub}
		requests := []*v1.CertificateRequest{h.request("one", sub), h.request("two", sub), h.request("three", mid)}
		h.rest()

		for step := range 30 {
			pick := func(n int, what string) int { return rapid.IntRange(0, n-1).Draw(t, what) }
			authority := func() *v1.CertificateAuthority { return authorities[pick(4, "authority")] }
			switch event := rapid.SampledFrom(events).Draw(t, "event"); event {
			case "reconcile":
				for _, i := range rapid.SliceOfN(rapid.IntRange(0, len(h.objects)-1), 1, 4).Draw(t, "objects") {
					h.reconcile(h.objects[i], faults.Draw(t, "fault"))
				}
				continue
			case "sweep":
				// Whoever is left out may fall behind by any length of time.
				absent := pick(2*len(h.objects), "absent")
				for i, o := range slices.Concat(h.objects, h.objects[:4]) {
					if i%len(h.objects) != absent && !h.isIdle(o) {
						h.reconcile(o, noFault)
					}
				}
				continue
			case "tick":
				h.now = h.now.Add(delays.Draw(t, "delay"))
				continue
			case "rotate":
				setRotate(authority(), fmt.Sprint(step))
			case "subject":
				o := authority()
				o.Spec.Subject = v1.Subject(fmt.Sprintf("CN=%s %d", o.Name, pick(2, "subject")))
			case "algorithm":
				authority().Spec.PrivateKey = &v1.AuthorityKey{Algorithm: []v1.KeyAlgorithm{"Ed25519", "ECDSA-P256"}[pick(2, "algorithm")]}
			case "move mid":
				mid.Spec.IssuerRef = refTo(authorities[pick(2, "issuer")])
			case "move sub":
				sub.Spec.IssuerRef = refTo(authorities[pick(3, "issuer")])
			case "move request":
				requests[pick(len(requests), "request")].Spec.IssuerRef = refTo(authority())
			case "new request":
				requests = append(requests, h.request(fmt.Sprint("new", step), authority()))
			case "restore":
				h.restore()
			}
			clear(h.quiet)
		}

		h.rest()
		for _, o := range h.objects {
			h.check(h.last[o].Problem == nil, "%s ends with %v", o.GetName(), h.last[o].Problem)
			f, root := h.filesOf(o), o
			for ref := issuerRefOf(o); ref != nil; ref = issuerRefOf(root) {
				root = authorities[slices.IndexFunc(authorities, func(a *v1.CertificateAuthority) bool { return a.Name == string(ref.Name) })]
			}
			h.check(len(f.roots) == 1 && f.roots[0].Equal(h.certificate(root)), "%s ends with %d roots, not just that of %s", o.GetName(), len(f.roots), root.GetName())
		}
		for _, o := range authorities {
			h.check(o.Status.Rotation == nil && len(h.secret(o).Data) == 4, "%s ends in %+v with %s", o.Name, o.Status.Rotation, source.KeyList(h.secret(o).Data))
			equal(h.cluster, "observedRotate", o.Status.ObservedRotate, o.Annotations[v1.RotateAnnotation])
			equal(h.cluster, "the key", keys.AlgorithmOf(h.certificate(o).PublicKey), keys.Algorithm(cmp.Or(o.Spec.PrivateKey, &v1.AuthorityKey{Algorithm: "ECDSA-P256"}).Algorithm))
			equal(h.cluster, "the subject", h.certificate(o).Subject.String(), cmp.Or(string(o.Spec.Subject), "CN="+o.Name))
		}
	})
}

// events has repeats, so that rotations get far enough to meet each other.
var events = []string{
	"sweep", "tick", "rotate", "sweep", "move sub", "reconcile", "move mid", "tick", "sweep", "reconcile",
	"subject", "sweep", "algorithm", "tick", "move request", "sweep", "new request", "restore",
}

func TestHMACRotationNeverFailsAVerifier(t *testing.T) {
	type version struct {
		signing  keyset.Key
		set      []keyset.Key
		replaced time.Time
	}
	testinput.Property(t, func(t *rapid.T) {
		c := newCluster(t)
		k := c.hmacKey("key")
		var live []version
		quiet := false
		reconcile := func(f fault) {
			wasIdle := quiet && (c.last[k].RequeueAt.IsZero() || c.now.Before(c.last[k].RequeueAt))
			before := c.secret(k)
			stored := c.reconcile(k, f)
			c.check(!wasIdle || !stored, "it had something to do before it asked to be requeued")
			c.check(c.last[k].Problem == nil, "%v", c.last[k].Problem)
			quiet = !stored && f == noFault
			if c.secret(k) == before {
				return
			}
			if len(live) > 0 {
				live[len(live)-1].replaced = c.now
			}
			live = slices.DeleteFunc(live, func(v version) bool { return c.now.Sub(v.replaced) >= propagation })
			data := c.secret(k).Data
			live = append(live, version{signing: keyset.Key{ID: string(data[keyset.IDFile]), Hash: "sha256", Secret: data[keyset.KeyFile]}, set: must(keyset.Parse(data[keyset.SetFile]))})
			for _, signer := range live {
				for _, verifier := range live {
					c.check(slices.ContainsFunc(verifier.set, func(k keyset.Key) bool { return reflect.DeepEqual(k, signer.signing) }), "a verifier lacks key %s", signer.signing.ID)
				}
			}
		}
		for step := range 60 {
			switch rapid.SampledFrom([]string{"reconcile", "tick", "reconcile", "rotate", "reconcile", "schedule", "encoding", "restore"}).Draw(t, "event") {
			case "reconcile":
				reconcile(faults.Draw(t, "fault"))
				continue
			case "tick":
				c.now = c.now.Add(delays.Draw(t, "delay"))
				continue
			case "rotate":
				setRotate(k, fmt.Sprint(step))
			case "schedule":
				k.Spec.Rotation.Every = rapid.SampledFrom([]v1.Duration{"", "1s", "90m", "1d"}).Draw(t, "every")
			case "encoding":
				k.Spec.Encoding = rapid.SampledFrom([]string{"Raw", "Base64", "Hex"}).Draw(t, "encoding")
			case "restore":
				c.restore()
			}
			quiet = false
		}
		k.Spec.Rotation.Every, quiet = "", false
		for range 20 {
			reconcile(noFault)
			if quiet {
				c.now = c.nextRequeue(c.now.Add(day))
			}
		}
		c.check(quiet && c.last[k].RequeueAt.IsZero() && k.Status.Rotation == nil && len(live[len(live)-1].set) == 1, "it ends in %+v", k.Status.Rotation)
		equal(c, "observedRotate", k.Status.ObservedRotate, k.Annotations[v1.RotateAnnotation])
	})
}
