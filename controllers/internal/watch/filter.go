package watch

import (
	"sync"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	apiwatch "k8s.io/apimachinery/pkg/watch"
	toolscache "k8s.io/client-go/tools/cache"
)

// A filter does for [Query.Keep] what the API server does for a label selector: an
// informer hears only of what matches, and what ceases to is deleted.
type filter struct {
	keep func(metav1.Object) bool

	mu sync.Mutex
	// passed has the objects that the informer may have.
	passed map[toolscache.ObjectName]bool
}

func newFilter(keep func(metav1.Object) bool) *filter {
	return &filter{keep: keep, passed: map[toolscache.ObjectName]bool{}}
}

// admit reports whether an object matches, and whether the informer may have it.
func (f *filter) admit(object metav1.Object) (matches, isKnown bool) {
	if f.keep == nil {
		return true, true
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	name := toolscache.MetaObjectToName(object)
	matches = f.keep(object)
	if matches {
		f.passed[name] = true
	}
	return matches, f.passed[name]
}

func (f *filter) forget(object metav1.Object) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.passed, toolscache.MetaObjectToName(object))
}

// apply is not [apiwatch.Filter], which leaks a goroutine if it is stopped with an event in hand.
func (f *filter) apply(in apiwatch.Interface) apiwatch.Interface {
	events := make(chan apiwatch.Event)
	out := apiwatch.NewProxyWatcher(events)
	go func() {
		<-out.StopChan()
		in.Stop()
	}()
	go func() {
		defer close(events)
		for e := range in.ResultChan() {
			e, passes := f.translate(e)
			if !passes {
				continue
			}
			select {
			case events <- e:
			case <-out.StopChan():
				return
			}
			// Only now, since the next watch repeats an event that was not taken.
			if e.Type == apiwatch.Deleted {
				f.forget(e.Object.(metav1.Object))
			}
		}
	}()
	return out
}

func (f *filter) translate(e apiwatch.Event) (_ apiwatch.Event, passes bool) {
	if e.Type == apiwatch.Bookmark || e.Type == apiwatch.Error {
		return e, true
	}
	matches, isKnown := f.admit(e.Object.(metav1.Object))
	if !matches {
		e.Type = apiwatch.Deleted
	}
	return e, isKnown
}
