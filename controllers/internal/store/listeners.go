package store

import "sync"

// Listeners are the functions to call when something changes. Each controller adds its
// own as it starts, perhaps while the others are being called.
type Listeners[Func any] struct {
	mu  sync.Mutex
	all []Func
}

// Add registers a listener for as long as the operator runs.
func (l *Listeners[Func]) Add(listener Func) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.all = append(l.all, listener)
}

// All returns the listeners that have been added so far.
func (l *Listeners[Func]) All() []Func {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.all
}
