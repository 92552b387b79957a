package queue

import "time"

// How many of a controller's workers the background line may use, in all and for one namespace.
// Fewer would leave the API server short of work. With more, their writes would only wait in
// the API server, and a new request's writes would wait behind them.
const (
	maxBackground      = 12
	maxBackgroundShare = 10
)

// slowTurn is when a turn stops counting towards [maxBackground]. By then the turn is waiting for
// something of its own, such as a webhook, and must not hold up other namespaces' work.
const slowTurn = time.Second

// limits say how many objects a queue's workers may have in hand at once.
type limits struct {
	workers int
	// spare is how many workers the background line leaves to the other lines, however slow its turns are.
	spare int
	// background is the limit for the background line, and backgroundShare for one namespace in it.
	background, backgroundShare int
}

// limitsFor keeps an eighth of a controller's workers spare, and at least one.
func limitsFor(workers int) limits {
	return limits{workers: workers, spare: max(1, workers/8), background: maxBackground, backgroundShare: maxBackgroundShare}
}

// A load counts a queue's tickets, to hold them to its limits.
type load struct {
	limits
	waiting, inHand counts
	// slow is how many of the background tickets in hand have outlasted [slowTurn].
	slow int
}

// admits reports whether a ticket may go now.
func (l *load) admits(t *ticket) bool {
	own := l.inHand.in[t.namespace]
	switch {
	case l.hasItsShare(own):
		return false
	case t.priority == Background:
		return own.background < l.backgroundShare && !l.isBackgroundFull()
	}
	return true
}

// hasItsShare reports whether a namespace has as many workers as are idle. So the first
// namespace gets half of the workers, and each later one half of the rest. This is the dynamic
// threshold by which network switches share a buffer (Choudhury and Hahne, 1998).
func (l *load) hasItsShare(own count) bool { return own.all() >= l.workers-l.inHand.total.all() }

func (l *load) isBackgroundFull() bool {
	inHand := l.inHand.total.background
	return inHand-l.slow >= l.background || inHand >= l.workers-l.spare
}

// admitted returns how many of the waiting tickets may go. It looks only at the namespaces
// that have something in hand, which are no more than the workers.
func (l *load) admitted() int {
	if l.inHand.total.all() >= l.workers {
		return 0
	}
	n := l.waiting.total
	for namespace, own := range l.inHand.in {
		waiting := l.waiting.in[namespace]
		switch {
		case l.hasItsShare(own):
			n.foreground -= waiting.foreground
			n.background -= waiting.background
		case own.background >= l.backgroundShare:
			n.background -= waiting.background
		}
	}
	if l.isBackgroundFull() {
		return n.foreground
	}
	return n.all()
}

// counts hold a count for each namespace. They hold no zero, so that a namespace which has gone leaves nothing behind.
type counts struct {
	total count
	in    map[string]count
}

func newCounts() counts { return counts{in: map[string]count{}} }

func (c *counts) add(t *ticket, n int) {
	c.total = c.total.plus(t.priority, n)
	c.in[t.namespace] = c.in[t.namespace].plus(t.priority, n)
	if c.in[t.namespace].all() == 0 {
		delete(c.in, t.namespace)
	}
}

// A count keeps the background line's tickets apart from the tickets of the other two lines.
type count struct{ foreground, background int }

func (c count) all() int { return c.foreground + c.background }

func (c count) plus(priority Priority, n int) count {
	if priority == Background {
		c.background += n
	} else {
		c.foreground += n
	}
	return c
}
