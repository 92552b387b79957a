package watch

import "sync"

// listeners are the functions to call when something changes. Each controller adds its
// own as it starts, perhaps while the others are being called.
type listeners[Func any] struct {
	mu  sync.Mutex
	all []Func
}

// add registers a listener for as long as the operator runs.
func (l *listeners[Func]) add(listener Func) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.all = append(l.all, listener)
}

// list returns the listeners that have been added so far.
func (l *listeners[Func]) list() []Func {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.all
}
