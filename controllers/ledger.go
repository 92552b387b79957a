package controllers

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// maxBlocked bounds status.blocked.
const maxBlocked = 20

// A dependant is a request, an authority, or all of one authority's trust copies.
type dependant struct {
	kind string
	name types.NamespacedName
}

func (d dependant) blocked(message string) v1.BlockedDependant {
	return v1.BlockedDependant{Kind: d.kind, Namespace: d.name.Namespace, Name: d.name.Name, Message: clip(message, 512)}
}

// A report is what came of the last look at a dependant.
type report struct {
	plan.Position
	issuers []types.NamespacedName
	// offered is what those issuers had for it when the look began.
	offered []plan.Standing
	problem string
	// unwritable lists what the API server would not store, or is a stranger's.
	unwritable []v1.BlockedDependant
	// copies is how many trust copies the report is about.
	copies int
	// looks counts them, for as long as the object exists.
	looks int
	// failures counts the latest looks that all came to nothing.
	failures int
}

// concluded completes the report of a look that reached an outcome.
func (r report) concluded(d dependant, outcome plan.Outcome, refused bool) report {
	r.Position = outcome.Position
	if outcome.Problem != nil {
		r.problem = outcome.Problem.Message
		if refused || outcome.Problem.Reason == v1.ReasonSecretConflict {
			r.unwritable = []v1.BlockedDependant{d.blocked(r.problem)}
		}
	}
	return r
}

// The ledger is how an authority learns what its dependants have done.
//
// It records the operator's own attempts, and never what a dependant's Secret
// or status claims, so no tenant can forge progress or withhold it. It lives in
// memory: after a restart every object is looked at again, and until then a
// rotation waits.
type ledger struct {
	authorities *bell

	mu      sync.Mutex
	reports map[dependant]report
	// troubled is the few reports that have something unwritable.
	troubled map[dependant]bool
	watches  map[types.NamespacedName]map[plan.Goal]*watch
}

func newLedger(authorities *bell) *ledger {
	return &ledger{
		authorities: authorities, reports: map[dependant]report{}, troubled: map[dependant]bool{},
		watches: map[types.NamespacedName]map[plan.Goal]*watch{},
	}
}

func (l *ledger) record(d dependant, r report) {
	if d.kind == v1.KindHMACKey {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	last := l.reports[d]
	r.looks = last.looks + 1
	l.reports[d] = r
	delete(l.troubled, d)
	if len(r.unwritable) > 0 {
		l.troubled[d] = true
	}
	l.notify(d, slices.Concat(last.issuers, r.issuers), !slices.Equal(last.unwritable, r.unwritable))
}

func (l *ledger) last(d dependant) report {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.reports[d]
}

// failed counts a look that came to nothing.
func (l *ledger) failed(d dependant, r report, err error) {
	last := l.last(d)
	// An object that could not be read has not said who its issuers are.
	if len(r.issuers) > 0 {
		last.issuers = r.issuers
	}
	if !errors.Is(err, plan.ErrKeyPending) {
		last.failures++
	}
	last.offered, last.problem, last.Busy = nil, err.Error(), false
	l.record(d, last)
}

func (l *ledger) forget(d dependant) {
	l.mu.Lock()
	defer l.mu.Unlock()
	last, known := l.reports[d]
	if known {
		l.notify(d, last.issuers, len(last.unwritable) > 0)
	} else {
		// It went before its first look, so whom it held up is not known.
		for authority := range l.watches {
			l.notify(d, []types.NamespacedName{authority}, false)
		}
	}
	delete(l.reports, d)
	delete(l.troubled, d)
	if d.kind == v1.KindCertificateAuthority {
		delete(l.watches, d.name)
	}
}

// notify wakes each authority above d that has something to learn from it. The
// delay gathers the news of many dependants into one look at them all.
func (l *ledger) notify(d dependant, issuers []types.NamespacedName, always bool) {
	for _, authority := range l.above(issuers) {
		delay, concerned := 50*time.Millisecond, always
		for _, w := range l.watches[authority] {
			// An authority that is done may yet strand or free those below it.
			if m := w.members[d]; m != nil && (!m.moved || d.kind == v1.KindCertificateAuthority) {
				delay, concerned = max(delay, time.Duration(len(w.members))*100*time.Microsecond), true
			}
		}
		if concerned {
			l.authorities.ring(authority, urgent, delay)
		}
	}
}

// above returns the authorities, with every one above them.
func (l *ledger) above(authorities []types.NamespacedName) (all []types.NamespacedName) {
	for queue := slices.Clone(authorities); len(queue) > 0; queue = queue[1:] {
		if !slices.Contains(all, queue[0]) {
			all = append(all, queue[0])
			queue = append(queue, l.reports[dependant{v1.KindCertificateAuthority, queue[0]}].issuers...)
		}
	}
	return all
}

// blocked lists what is unwritable below an authority, and what its rotation
// has gone on without.
func (l *ledger) blocked(authority types.NamespacedName) (all []v1.BlockedDependant) {
	l.mu.Lock()
	defer l.mu.Unlock()
	// Those that hold no certificate come last: anyone can make any number of them.
	var empty []v1.BlockedDependant
	for d := range l.troubled {
		switch r := l.reports[d]; {
		case d == dependant{v1.KindCertificateAuthority, authority}, !slices.Contains(l.above(r.issuers), authority):
		case r.Idle:
			empty = append(empty, r.unwritable...)
		default:
			all = append(all, r.unwritable...)
		}
	}
	for _, w := range l.watches[authority] {
		all = append(all, w.stuck...)
	}
	all = append(sortBlocked(all), sortBlocked(empty)...)
	return all[:min(len(all), maxBlocked)]
}

// sortBlocked leaves each dependant once, in an order that never varies.
func sortBlocked(list []v1.BlockedDependant) []v1.BlockedDependant {
	slices.SortFunc(list, func(a, b v1.BlockedDependant) int {
		return cmp.Or(compareBlocked(a, b), cmp.Compare(a.Message, b.Message))
	})
	return slices.CompactFunc(list, func(a, b v1.BlockedDependant) bool { return compareBlocked(a, b) == 0 })
}

func compareBlocked(a, b v1.BlockedDependant) int {
	return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
}
