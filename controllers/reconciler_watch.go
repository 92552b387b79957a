package controllers

import (
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
)

// setUp registers the reconciler with every event that can change its decisions.
func (r reconciler) setUp(mgr manager.Manager, workers int) error {
	r.locators[r.kind] = r.locate
	b := queue.NewController(mgr, strings.ToLower(r.kind), r.kind, workers, r.locate).
		Watches(resource.New(r.kind), watch.OnEveryChange(r.objectChanged)).
		Watches(&corev1.Secret{}, watch.OnChange(r.secretChanged)).
		Watches(&corev1.ConfigMap{}, watch.OnChange(func(q queue.Queue, c watch.Change) { r.sourceChanged(q, store.RefOf(c.Object())) })).
		WatchesRawSource(r.triggers[r.kind]).
		WatchesRawSource(r.watcher.OnForeignChange(r.sourceChanged)).
		WatchesRawSource(r.workloads.Loaded()).
		WatchesRawSource(r.targets.Loaded()).
		WatchesRawSource(r.resync.Source(r.enqueueAll))
	if r.kind == v1.KindHMACKey {
		return b.Complete(r)
	}

	watch.OnIssuerChange(b, r.issuerChanged)
	watch.OnAuthorityChange(b, func(q queue.Queue, authority types.NamespacedName) {
		// It may have taken over the key of an issuer that is gone.
		q.AddAll(store.Names(r.watcher.Of(r.kind).Find(watch.SearchingIn(authority.Namespace))), queue.Background)
	})
	r.watcher.OnNamespaceChange(b, func(q queue.Queue, namespace string) {
		q.AddAll(store.Names(r.watcher.Of(r.kind).In(namespace)), queue.Background)
	})
	return b.Complete(r)
}

// passOnDelay is how long an authority gets to pass a change on, which then queues the
// objects below it only once.
const passOnDelay = time.Second

// issuerChanged queues the objects that follow an authority, at every depth. Each sees the
// change for itself, even if an authority between them is lost or unwritable.
func (r reconciler) issuerChanged(q queue.Queue, authority types.NamespacedName) {
	q.AddAll(r.followersOf(authority), queue.Background)
	for below := range r.watcher.WithFollowers(authority) {
		if below != authority {
			q.AddAllAfter(r.followersOf(below), queue.Background, passOnDelay)
		}
	}
}

// objectChanged passes over a status that we wrote, since that write was conditional on
// all else being as we saw it.
func (r reconciler) objectChanged(q queue.Queue, change watch.Change) {
	self := []types.NamespacedName{client.ObjectKeyFromObject(change.Object())}
	if change.Initial {
		q.AddAll(self, queue.Background)
	} else {
		r.queueUnlessEcho(q, change, self)
	}
}

func (r reconciler) queueUnlessEcho(q queue.Queue, change watch.Change, names []types.NamespacedName) {
	r.store.NoteEvent(change.Object(), func(echo bool) {
		if !echo || change.IsDeletion() {
			q.AddAll(names, queue.Urgent)
		}
	})
}

// secretChanged queues the objects that write or read one of our own Secrets.
func (r reconciler) secretChanged(q queue.Queue, change watch.Change) {
	secret := change.Object()
	users := r.usersOf(store.RefOf(secret))
	owner, isOurs := managed.OwnerOf(secret, r.kind)
	var owners []types.NamespacedName
	// Under another name than the spec's, it may have kept a first key from being made.
	if isOurs && (change.IsDeletion() || slices.Contains(users, owner)) {
		owners = append(owners, owner)
	}
	q.AddAll(slices.DeleteFunc(users, func(user types.NamespacedName) bool { return slices.Contains(owners, user) }), queue.Urgent)
	// A request is done in one write, unlike a rotation, whose next step may follow at once.
	if r.kind == v1.KindCertificateRequest {
		r.queueUnlessEcho(q, change, owners)
	} else {
		q.AddAll(owners, queue.Urgent)
	}
}

// sourceChanged queues the objects that read a Secret or a ConfigMap, or that it is in the way of.
func (r reconciler) sourceChanged(q queue.Queue, ref source.Ref) {
	q.AddAll(r.usersOf(ref), queue.Urgent)
}

func (r reconciler) enqueueAll(q queue.Queue) {
	q.AddAll(store.Names(r.watcher.Of(r.kind).All()), queue.Background)
}

func (r reconciler) followersOf(authority types.NamespacedName) []types.NamespacedName {
	return store.Names(r.watcher.Of(r.kind).Find(watch.Following(authority)))
}

func (r reconciler) usersOf(ref source.Ref) []types.NamespacedName {
	return store.Names(r.watcher.Of(r.kind).Find(watch.Using(ref)))
}
