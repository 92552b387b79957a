package dependants

import (
	"cmp"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

const (
	// maxBlocked bounds status.blocked, and maxBlockedMessage each message in it.
	maxBlocked        = 20
	maxBlockedMessage = 512
)

// A Laggard is a dependant that has not met a goal.
type Laggard struct {
	hierarchy.ID
	// State is anything but Moved.
	State State
	// CutOff is set if the rotation has gone on without the authority above it, and
	// so does not wait for this one either.
	CutOff bool
}

// Laggards returns the dependants that the latest [Tracker.Progress] found short
// of a goal, in the order in which they were listed.
func (t *Tracker) Laggards(goal Goal) []Laggard {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.phases[goal.Authority][goal]
	if p == nil {
		return nil
	}
	var laggards []Laggard
	for _, m := range p.members {
		if m.tally.lags {
			laggards = append(laggards, Laggard{ID: m.ID, State: m.tally.state, CutOff: m.tally.cutOff})
		}
	}
	return laggards
}

// Blocked returns the status.blocked of an authority or an HMAC key: whatever holds
// its roots or keys and cannot be brought up to date. givenUp is zero unless a
// rotation has gone on without pods. last is the list that the status has. After a
// restart, an entry of that stays until its dependant has had an attempt.
func (t *Tracker) Blocked(subject hierarchy.ID, givenUp PodGoal, last []v1.BlockedDependant, list Listers) ([]v1.BlockedDependant, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	var withRoots, empty []v1.BlockedDependant
	if subject.IsAuthority() {
		carried, err := t.carriedOver(subject.Name, last, list.Dependants)
		if err != nil {
			return nil, err
		}
		withRoots, empty = t.blockedBelow(subject.Name, carried)
	}
	workloads, err := t.blockedWorkloads(subject, givenUp, last, list)
	// Those that hold nothing come last, since anyone can make any number of them.
	all := slices.Concat(withRoots, workloads, empty)
	return all[:min(len(all), maxBlocked)], err
}

// blockedBelow adds to the entries that are carried over, and keeps apart those of
// dependants that hold no root.
func (t *Tracker) blockedBelow(authority types.NamespacedName, carried []v1.BlockedDependant) (withRoots, empty []v1.BlockedDependant) {
	if len(t.blocked) == 0 && len(t.phases[authority]) == 0 {
		return carried, nil // The scope takes a walk over every authority.
	}
	withRoots = carried
	publishing := Goal{Authority: authority, Phase: v1.Publishing}
	s := t.scopeOf(Goal{Authority: authority, Phase: v1.Retiring})
	for _, e := range t.blocked {
		switch {
		case !s.lists(e):
		case e.Dependant.Assess(publishing).Exempt:
			empty = append(empty, e.asBlocked()...)
		default:
			withRoots = append(withRoots, e.asBlocked()...)
		}
	}
	return SortBlocked(append(withRoots, t.goneOnWithout(s)...)), SortBlocked(empty)
}

// asBlocked returns the entries that a dependant gets even when nothing rotates.
func (e *entry) asBlocked() []v1.BlockedDependant {
	if len(e.Unwritable) == 0 && (e.Behind || e.failures >= MaxAttempts) {
		return []v1.BlockedDependant{AsBlocked(e.ID, e.Problem)}
	}
	return e.Unwritable
}

// lists reports whether a blocked dependant is the scope's concern. One that only
// holds the authority's roots is so only if those cannot be updated.
func (s scope) lists(e *entry) bool {
	switch {
	case e.ID == hierarchy.AuthorityID(s.goal.Authority):
		return false
	case s.below.hasAny(e.Issuers):
		return true
	}
	return s.reachesSideways(e.Node) && (len(e.Unwritable) > 0 || e.failures >= MaxAttempts)
}

// goneOnWithout returns those that the authority's rotation no longer waits for.
func (t *Tracker) goneOnWithout(s scope) []v1.BlockedDependant {
	var all []v1.BlockedDependant
	for _, p := range t.phases[s.goal.Authority] {
		for m := range p.blocked {
			// One below an unplaced authority may prove to be none of ours.
			isOurs := p.goal.Phase == v1.Retiring || s.below.hasAny(m.Issuers) || s.reachesSideways(m.Node)
			if isOurs {
				all = append(all, AsBlocked(m.ID, cmp.Or(m.tally.problem, "it keeps being changed back")))
			}
		}
	}
	replaced := t.authorities[s.goal.Authority].certificate().Replaced
	isReplaced := func(fingerprint string) bool { return slices.Contains(replaced, fingerprint) }
	for name := range s.below {
		e := t.authorities[name]
		if name != s.goal.Authority && slices.ContainsFunc(e.waitingOn(), isReplaced) {
			all = append(all, AsBlocked(e.ID, "it is in a wait of its own, which may outlast the overlap; shorten its propagation"))
		}
	}
	return all
}

// certificate is zero for another kind of dependant, and for no entry.
func (e *entry) certificate() Certificate {
	if e == nil {
		return Certificate{}
	}
	c, _ := e.Dependant.(Certificate)
	return c
}

// waitingOn returns the chain of an authority that is in a wait of its own.
func (e *entry) waitingOn() []string {
	if c := e.certificate(); c.Rotating {
		return c.Chain
	}
	return nil
}

// carriedOver returns the entries of the last list that nothing has been heard of.
func (t *Tracker) carriedOver(authority types.NamespacedName, last []v1.BlockedDependant, list Lister) ([]v1.BlockedDependant, error) {
	unheard, asked := t.unheard[authority]
	if !asked && len(last) > 0 {
		entries, err := t.listBelow(Goal{Authority: authority, Phase: v1.Retiring}, list)
		if err != nil {
			return nil, err
		}
		for _, e := range entries {
			// A copy is listed under its own name, which no entry has.
			if IsListed(e.ID, last) || e.Kind == hierarchy.KindTrustCopies {
				unheard = append(unheard, e.ID)
				e.carriedBy = append(e.carriedBy, authority)
			}
		}
	}
	unheard = slices.DeleteFunc(unheard, func(id hierarchy.ID) bool { return t.entries[id] == nil || t.entries[id].attempted })
	t.unheard[authority] = unheard

	return slices.DeleteFunc(slices.Clone(last), func(b v1.BlockedDependant) bool {
		isCopy := slices.Contains([]string{"ConfigMap", "Secret", "ClusterTrustBundle"}, b.Kind)
		return !slices.ContainsFunc(unheard, func(id hierarchy.ID) bool {
			return isCopy && id.Kind == hierarchy.KindTrustCopies || compareBlocked(AsBlocked(id, ""), b) == 0
		})
	}), nil
}

// SortBlocked leaves each dependant once, in an order that never varies.
func SortBlocked(list []v1.BlockedDependant) []v1.BlockedDependant {
	slices.SortFunc(list, func(a, b v1.BlockedDependant) int {
		return cmp.Or(compareBlocked(a, b), cmp.Compare(a.Message, b.Message))
	})
	return slices.CompactFunc(list, func(a, b v1.BlockedDependant) bool { return compareBlocked(a, b) == 0 })
}

func compareBlocked(a, b v1.BlockedDependant) int {
	return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
}

// AsBlocked returns a dependant as an entry of status.blocked.
func AsBlocked(id hierarchy.ID, message string) v1.BlockedDependant {
	return v1.BlockedDependant{Kind: id.Kind, Namespace: id.Name.Namespace, Name: id.Name.Name, Message: Shorten(message, maxBlockedMessage)}
}

// IsListed reports whether a list of blocked dependants names one.
func IsListed(id hierarchy.ID, list []v1.BlockedDependant) bool {
	return slices.ContainsFunc(list, func(other v1.BlockedDependant) bool { return compareBlocked(AsBlocked(id, ""), other) == 0 })
}

// Shorten cuts the middle out of a message of more than size bytes, since the remedy is
// at its end. The result is valid UTF-8, or it would differ from what the API server stores.
func Shorten(message string, size int) string {
	if len(message) > size {
		half := size/2 - 4
		message = message[:half] + " … " + message[len(message)-half:]
	}
	return strings.ToValidUTF8(message, "")
}
