package queue

import (
	"time"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

// A Priority is one of a queue's three lines. The lines take turns, so that none can starve
// another. An object that is queued for several lines waits in the highest.
type Priority int

const (
	// Background is for work that comes in bulk, such as a rotation or a wave of renewals.
	Background Priority = handler.LowPriority
	// Urgent is for what a person has just asked for.
	Urgent Priority = 0
	// expiring is for a renewal that cannot wait.
	expiring Priority = 100
)

// A Place says with whom an object takes turns.
type Place struct {
	// Namespace is the namespace that the work is done for.
	Namespace string
	// Issuer is the authority whose rotations queue the object, if there is one.
	Issuer types.NamespacedName
	// Unanswered is set if nothing has been decided about the object's spec yet, and Expiring
	// if its certificate is close to its end. Either one raises its priority, whatever queued it.
	Unanswered, Expiring bool
	// ExpiringIn is how long it is until Expiring will be set, if it ever will.
	ExpiringIn time.Duration
}

// A Locator returns an object's place. It is called with the queue's lock held.
type Locator func(types.NamespacedName) Place

// ByNamespace is the [Locator] for objects that take turns by their namespace alone.
func ByNamespace(name types.NamespacedName) Place { return Place{Namespace: name.Namespace} }

// An order stores the objects of client-go's work queue, and decides which goes next.
type order struct {
	locate Locator
	// again queues an object once more after a while, unless its turn has come by then.
	again func(types.NamespacedName, time.Duration)
	lines group
	// urgent has the objects that were queued as [Urgent], until they get a ticket.
	urgent          map[types.NamespacedName]bool
	waiting, inHand map[types.NamespacedName]*ticket
	load            load
}

func newOrder(limits limits, locate Locator, again func(types.NamespacedName, time.Duration)) *order {
	return &order{
		locate: locate, again: again,
		urgent: map[types.NamespacedName]bool{}, waiting: map[types.NamespacedName]*ticket{}, inHand: map[types.NamespacedName]*ticket{},
		load: load{limits: limits, waiting: newCounts(), inHand: newCounts()},
	}
}

// Push gives an object a ticket, unless it already waits in the same line or a higher one.
func (o *order) Push(request reconcile.Request) {
	name := request.NamespacedName
	place := o.locate(name)
	t := &ticket{name: name, namespace: place.Namespace}
	var path []string
	switch {
	case place.Expiring:
		t.priority, path = expiring, []string{"expiring", place.Namespace}
	case place.Unanswered, o.urgent[name]:
		t.priority, path = Urgent, []string{"urgent", place.Namespace}
	default:
		// Rotations take turns too, and a namespace gains no turns by having many authorities.
		t.priority, path = Background, []string{"background", place.Issuer.Namespace, place.Issuer.Name, place.Namespace}
	}
	delete(o.urgent, name)
	// After a start or a failure, nothing else would move the object up when its time runs short.
	if place.ExpiringIn > 0 {
		o.again(name, min(place.ExpiringIn, maxWait))
	}

	if earlier := o.waiting[name]; earlier != nil {
		if earlier.priority >= t.priority {
			return
		}
		earlier.void = true
		o.load.waiting.add(earlier, -1)
	}
	o.waiting[name] = t
	o.load.waiting.add(t, 1)
	o.lines.push(t, path...)
}

// Touch is called for an object that is queued while it waits.
func (o *order) Touch(request reconcile.Request) { o.Push(request) }

// Len counts the waiting objects that no limit holds back.
func (o *order) Len() int { return o.load.admitted() }

// Pop hands out the object whose turn it is. It is called only when [order.Len] is not zero.
func (o *order) Pop() reconcile.Request {
	t := o.lines.pop(o.load.admits)
	delete(o.waiting, t.name)
	o.load.waiting.add(t, -1)
	o.inHand[t.name] = t
	o.load.inHand.add(t, 1)
	return reconcile.Request{NamespacedName: t.name}
}

// markSlow notes that a turn has outlasted [slowTurn]. It does nothing if the turn has ended.
func (o *order) markSlow(t *ticket) {
	if o.inHand[t.name] == t {
		t.slow = true
		o.load.slow++
	}
}

// finish ends the turn of an object in hand.
func (o *order) finish(name types.NamespacedName) {
	t := o.inHand[name]
	delete(o.inHand, name)
	o.load.inHand.add(t, -1)
	if t.slow {
		o.load.slow--
	}
}
