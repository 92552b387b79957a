package queue

import (
	"cmp"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/third_party/forked/golang/btree"
)

// delays hold the objects that are to be queued later, each at the earliest time that was
// asked for. client-go's delaying queue cannot cancel a delay, so it would hold a deleted
// request until its renewal. All delays share one timer, since thousands may fall due at once.
type delays struct {
	mu     sync.Mutex
	byName map[types.NamespacedName]delay
	byTime *btree.BTree[delay]
	timer  *time.Timer
}

type delay struct {
	name     types.NamespacedName
	until    time.Time
	priority Priority
}

func isSooner(a, b delay) bool {
	return cmp.Or(a.until.Compare(b.until), cmp.Compare(a.name.Namespace, b.name.Namespace), cmp.Compare(a.name.Name, b.name.Name)) < 0
}

func newDelays(due func(types.NamespacedName, Priority)) *delays {
	d := &delays{byName: map[types.NamespacedName]delay{}, byTime: btree.New(32, isSooner)}
	d.timer = time.AfterFunc(maxWait, func() {
		for next, isDue := d.takeDue(); isDue; next, isDue = d.takeDue() {
			due(next.name, next.priority)
		}
	})
	return d
}

func (d *delays) add(name types.NamespacedName, priority Priority, after time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	own := delay{name: name, until: time.Now().Add(after), priority: priority}
	if earlier, found := d.remove(name); found {
		own.priority = max(own.priority, earlier.priority)
		if isSooner(earlier, own) {
			own.until = earlier.until
		}
	}
	d.byName[name] = own
	d.byTime.ReplaceOrInsert(own)
	first, _ := d.byTime.Min()
	d.timer.Reset(time.Until(first.until))
}

func (d *delays) cancel(name types.NamespacedName) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.remove(name)
}

// takeDue removes and returns a delay that is due. If none is, it sets the timer.
func (d *delays) takeDue() (_ delay, isDue bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	first, _ := d.byTime.Min()
	if wait := time.Until(first.until); wait > 0 {
		d.timer.Reset(wait)
		return delay{}, false
	}
	return d.remove(first.name)
}

// remove returns an object's delay, and reports whether it had one.
func (d *delays) remove(name types.NamespacedName) (delay, bool) {
	own := d.byName[name]
	delete(d.byName, name)
	return d.byTime.Delete(own)
}
