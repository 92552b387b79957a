package plan_test

import (
	"context"
	"crypto"
	"fmt"
	"reflect"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/internal/engine"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/test/rig/keystoretest"
)

// The namespace that tests use, which is privileged, and another that is not.
const (
	home   = "pki"
	tenant = "shop"
	day    = 24 * time.Hour
)

// fataler is what [testing.T] and rapid's T share.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

// A cluster is objects, Secrets and a clock in memory, and so the surroundings of
// every decision. A stored Secret is never changed, only replaced.
type cluster struct {
	t       fataler
	now     time.Time
	objects []metav1.Object
	secrets map[types.NamespacedName]*corev1.Secret
	labels  map[string]labels.Set
	token   keystoretest.Memory

	// last is each object's latest outcome, and events all that it has told.
	last   map[metav1.Object]plan.Outcome
	events map[metav1.Object][]plan.Event
	// engine is the operator's own. notified holds the objects that its tracker has
	// asked to have reconciled.
	engine   *engine.Engine
	notified map[metav1.Object]bool
	// revision takes the place of metadata.generation, since tests edit specs in place.
	revision int64
	issuers  map[*v1.CertificateAuthority]cachedIssuer
	files    map[*corev1.Secret]*files
	// owners knows which authority each CA certificate was stored for.
	owners map[string]types.NamespacedName
}

func newCluster(t fataler) *cluster {
	c := &cluster{
		t: t, now: time.Date(2030, time.March, 1, 12, 0, 0, 250e6, time.UTC),
		secrets: map[types.NamespacedName]*corev1.Secret{}, labels: map[string]labels.Set{}, token: keystoretest.Memory{Keys: map[string]crypto.Signer{}, PIN: password},
		last: map[metav1.Object]plan.Outcome{}, events: map[metav1.Object][]plan.Event{},
		issuers: map[*v1.CertificateAuthority]cachedIssuer{}, files: map[*corev1.Secret]*files{}, owners: map[string]types.NamespacedName{},
	}
	c.restart()
	return c
}

// A fault is what goes wrong after a decision.
type fault int

const (
	noFault fault = iota
	secretNotWritten
	statusNotWritten
	// serverError fails the write of the Secret, and not with a conflict.
	serverError
	// deniedAs409 has a webhook deny that write with the code of a conflict.
	deniedAs409
	// readsFail fails every read but that of the object and its Secret.
	readsFail
	// nothingKept has both writes seem to succeed.
	nothingKept
)

// reconcile has the engine reconcile an object once, and reports whether that stored anything.
// It also checks what must hold of every decision in every test.
func (c *cluster) reconcile(object metav1.Object, f fault) bool {
	c.t.Helper()
	stored := c.secret(object)
	before := stored.DeepCopy()
	delete(c.notified, object)
	a := &attempt{cluster: c, object: object, fault: f}
	outcome, err := c.engine.Reconcile(context.Background(), a, objectID(object))
	switch {
	case err != nil && f == noFault:
		c.t.Fatalf("%s: the decision was abandoned: %v", object.GetName(), err)
	case !reflect.DeepEqual(stored, before):
		c.t.Fatalf("%s: the decision changed the stored Secret", object.GetName())
	case !outcome.RequeueAt.IsZero() && !outcome.RequeueAt.After(c.now):
		c.t.Fatalf("%s: it asks at %v to be requeued at %v", object.GetName(), c.now, outcome.RequeueAt)
	case outcome.Resource == nil:
		return false
	}
	c.last[object], c.events[object] = outcome.Outcome, append(c.events[object], outcome.Events...)
	if a.wrote || outcome.Problem != nil {
		c.checkDiscretion(fmt.Sprint(statusOf(outcome.Resource.Object), outcome.Events, outcome.Problem, outcome.Summary), stored, outcome.Secret)
	}
	return a.wrote
}

// preview returns what a reconcile would store, and leaves the object and its Secret as they are.
func (c *cluster) preview(object metav1.Object) engine.Outcome {
	return must(c.engine.Reconcile(context.Background(), &attempt{cluster: c, object: object, fault: nothingKept}, objectID(object)))
}

func objectID(object metav1.Object) hierarchy.ID { return resource.Of(object.(resource.Object)).ID }

func statusOf(object metav1.Object) string {
	r := resource.Of(object.(resource.Object))
	return string(managed.Encode(resource.Of(resource.New(r.ID.Kind)).WithStatusOf(r).Object))
}

// restart forgets what the operator keeps only in memory.
func (c *cluster) restart() {
	c.notified = map[metav1.Object]bool{}
	tracker := dependants.NewTracker(func(id hierarchy.ID, _ time.Duration) {
		for _, o := range c.objects {
			if objectID(o) == id {
				c.notified[o] = true
			}
		}
	})
	c.engine = &engine.Engine{Tracker: tracker, Stores: c.token.Stores(), Now: func() time.Time { return c.now }}
}

// recordSecrets tells the tracker what every Secret holds, without a decision.
func (c *cluster) recordSecrets() {
	for _, o := range c.objects {
		data := c.secret(o).Data
		c.engine.Tracker.Record(dependants.Record{Node: c.resourceOf(o).Node(), Dependant: dependants.CertificateIn(data[certificateKey], data[bundleKey])})
	}
}

// password is the one password and PIN of all tests.
const password = "correct horse"

func (c *cluster) checkDiscretion(said string, secrets ...*corev1.Secret) {
	c.t.Helper()
	private := []string{"PRIVATE KEY", password}
	for _, s := range secrets {
		if s == nil {
			continue
		}
		for name, value := range s.Data {
			if lines := strings.Split(string(value), "\n"); strings.HasSuffix(name, keySuffix) && len(lines) > 2 && strings.Contains(lines[0], "PRIVATE") && len(lines[1]) == 64 {
				private = append(private, lines[1])
			} else if name == keyset.KeyFile && len(value) >= 32 {
				private = append(private, string(value))
			}
		}
	}
	for _, text := range private {
		if strings.Contains(said, text) {
			c.t.Fatalf("%q was given away in %s", text, said)
		}
	}
}

// settle reconciles every object until none has anything to store.
func (c *cluster) settle() {
	c.t.Helper()
	wasBusy := true
	for range 20 {
		busy := false
		for _, o := range c.objects {
			busy = c.reconcile(o, noFault) || busy
		}
		// What a pass has told the tracker, an authority learns in the next.
		if !busy && (!wasBusy || len(c.notified) == 0) {
			return
		}
		wasBusy = busy
	}
	c.t.Fatalf("the cluster does not come to rest at %v", c.now)
}

// pass lets time go by, stopping wherever an object asks to be requeued.
func (c *cluster) pass(d time.Duration) {
	c.t.Helper()
	end := c.now.Add(d)
	for c.settle(); c.now.Before(end); c.settle() {
		c.now = c.nextRequeue(end)
	}
}

func (c *cluster) nextRequeue(latest time.Time) time.Time {
	for _, o := range c.objects {
		if requeue := c.last[o].RequeueAt; requeue.After(c.now) && requeue.Before(latest) {
			latest = requeue
		}
	}
	return latest
}

// restore is a restore from a backup: new UIDs, no statuses, no owner references.
func (c *cluster) restore() {
	c.restart()
	for _, object := range c.objects {
		object.SetUID(object.GetUID() + "'")
		switch o := object.(type) {
		case *v1.CertificateAuthority:
			o.Status = v1.CertificateAuthorityStatus{}
		case *v1.CertificateRequest:
			o.Status = v1.CertificateRequestStatus{}
		case *v1.HMACKey:
			o.Status = v1.HMACKeyStatus{}
		}
		if s := c.secret(object); s != nil && len(s.OwnerReferences) > 0 {
			c.edit(object, func(s *corev1.Secret) { s.OwnerReferences = nil })
		}
	}
}
