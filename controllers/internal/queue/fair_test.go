package queue

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

// A bench is a queue of objects that are written "<namespace>/<name>".
type bench struct {
	*fair
	places sync.Map
}

// oneAtATime is for the tests in which no limit matters.
var oneAtATime = limits{workers: 2, background: 1, backgroundShare: 1}

func newBench(t *testing.T, limits limits) *bench {
	b := &bench{}
	b.fair = newFair("", limits, func(name types.NamespacedName) Place {
		stored, _ := b.places.Load(name.String())
		place, _ := stored.(Place)
		place.Namespace = name.Namespace
		return place
	})
	t.Cleanup(b.ShutDown)
	return b
}

func nameOf(object string) types.NamespacedName {
	namespace, name, _ := strings.Cut(object, "/")
	return types.NamespacedName{Namespace: namespace, Name: name}
}

func requestOf(object string) reconcile.Request {
	return reconcile.Request{NamespacedName: nameOf(object)}
}

func (b *bench) put(priority Priority, place Place, objects string) {
	for object := range strings.FieldsSeq(objects) {
		b.places.Store(object, place)
		b.add(requestOf(object), priority, 0)
	}
}

// serve works through some objects, one at a time.
func (b *bench) serve(n int) string {
	var served []string
	for ; n > 0 && b.Len() > 0; n-- {
		request, _ := b.Get()
		served = append(served, request.String())
		b.Done(request)
	}
	return strings.Join(served, " ")
}

func TestTurns(t *testing.T) {
	under := func(issuer string) Place { return Place{Issuer: nameOf(issuer)} }
	for name, test := range map[string]struct {
		fill func(*bench)
		want string
	}{
		"namespaces take turns": {func(b *bench) {
			b.put(Urgent, Place{}, "a/1 a/2 a/3 b/1 b/2 c/1")
		}, "a/1 b/1 c/1 a/2 b/2 a/3"},
		"a quiet namespace goes before the busy ones": {func(b *bench) {
			b.put(Urgent, Place{}, "a/1 a/2 b/1 b/2")
			b.serve(2)
			b.put(Urgent, Place{}, "c/1")
		}, "c/1 a/2 b/2"},
		"but not each time that it has run empty": {func(b *bench) {
			b.put(Urgent, Place{}, "a/1 a/2 a/3 c/1")
			b.serve(2)
			b.put(Urgent, Place{}, "c/2")
		}, "a/2 c/2 a/3"},
		"neither priority starves the other": {func(b *bench) {
			b.put(Urgent, Place{}, "a/1 a/2 a/3")
			b.put(Background, Place{}, "a/x a/y")
		}, "a/1 a/x a/2 a/y a/3"},
		"rotations take turns, however many namespaces each has": {func(b *bench) {
			b.put(Background, under("pki/large"), "a/1 b/1 c/1")
			b.put(Background, under("pki/small"), "a/x a/y")
		}, "a/1 a/x b/1 a/y c/1"},
		"more authorities give a namespace no more turns": {func(b *bench) {
			b.put(Background, under("a/one"), "a/1")
			b.put(Background, under("a/two"), "a/2")
			b.put(Background, under("a/three"), "a/3")
			b.put(Background, under("pki/root"), "b/1 b/2")
		}, "a/1 b/1 a/2 b/2 a/3"},
		"an expiring renewal passes its own namespace's work": {func(b *bench) {
			b.put(Urgent, Place{}, "a/1 a/2")
			b.put(Background, Place{}, "a/x a/y")
			b.serve(2)
			b.put(Background, Place{Expiring: true}, "a/late")
		}, "a/late a/2 a/y"},
		"an unanswered spec is urgent, whatever queued it": {func(b *bench) {
			b.put(Background, Place{}, "a/x a/y a/z")
			b.put(Background, Place{Unanswered: true}, "a/new")
		}, "a/x a/new a/y a/z"},
		"what is queued again moves up, and never down or twice": {func(b *bench) {
			b.put(Background, Place{}, "a/x a/y a/z a/x")
			b.put(Urgent, Place{}, "a/z")
			b.put(Background, Place{}, "a/z")
		}, "a/x a/z a/y"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, oneAtATime)
			test.fill(b)
			if got := b.serve(100); got != test.want {
				t.Errorf("got %s, want %s", got, test.want)
			}
		})
	}
}

func TestDelays(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, oneAtATime)
		after := func(wait time.Duration, want string) {
			t.Helper()
			time.Sleep(wait)
			synctest.Wait()
			if got := b.serve(100); got != want {
				t.Errorf("after %v: got %q, want %q", wait, got, want)
			}
		}
		for _, delay := range []time.Duration{time.Hour, time.Minute, 2 * time.Hour} {
			b.AddAfter(requestOf("a/earliest"), delay)
		}
		after(time.Minute-1, "")
		after(1, "a/earliest")
		after(3*time.Hour, "")

		b.AddAfter(requestOf("a/overtaken"), time.Minute)
		b.AddAfter(requestOf("a/later"), time.Hour)
		b.put(Background, Place{}, "a/overtaken")
		after(0, "a/overtaken")
		after(time.Hour, "a/later")

		b.add(requestOf("a/due"), Background, time.Minute)
		b.put(Background, Place{}, "a/1 a/2 a/3 a/due")
		b.places.Store("a/due", Place{Expiring: true})
		after(time.Minute, "a/due a/1 a/2 a/3")

		b.put(Background, Place{}, "a/1 a/2 a/3")
		b.put(Background, Place{ExpiringIn: time.Minute}, "a/unchecked")
		b.places.Store("a/unchecked", Place{Expiring: true})
		after(time.Minute, "a/unchecked a/1 a/2 a/3")

		b.put(Background, Place{ExpiringIn: time.Minute}, "a/checked")
		after(0, "a/checked")
		after(time.Hour, "")
	})
}

func TestNothingIsKeptOfWhatIsDone(t *testing.T) {
	b := newBench(t, oneAtATime)
	for i := range 50 {
		object := fmt.Sprint(i, "/x")
		b.AddAfter(requestOf(object), time.Hour)
		b.put(Background, Place{Issuer: nameOf(object)}, object)
		b.put(Urgent, Place{}, object)
	}
	b.serve(100)
	b.put(Urgent, Place{}, "last/1 last/2 last/3")
	b.serve(100)
	o := b.order
	if kept := len(b.delays.byName) + b.delays.byTime.Len() + len(o.urgent) + len(o.waiting) + len(o.inHand) + len(o.load.waiting.in) + len(o.load.inHand.in); kept > 0 {
		t.Errorf("%d entries are left", kept)
	}
	if lines := o.lines.byName; len(lines) != 1 || len(lines["urgent"].byName) != 1 {
		t.Errorf("more is left than the last namespace: %+v", lines)
	}
}

func TestAShutDownQueueHandsOutNothing(t *testing.T) {
	b := newBench(t, oneAtATime)
	b.put(Urgent, Place{}, "a/1")
	b.ShutDown()
	if request, shutdown := b.Get(); !shutdown {
		t.Errorf("got %v", request)
	}
}
