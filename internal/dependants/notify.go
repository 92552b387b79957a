package dependants

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"
)

// The delay of a notification gathers the news of many dependants into one
// count of them all, and so grows with what that count costs.
const (
	minNotifyDelay       = 50 * time.Millisecond
	notifyDelayPerMember = 100 * time.Microsecond
)

// notifyAbove notifies each authority above a dependant that has something to
// learn from it. They all have if its part of status.blocked has changed.
func (t *Tracker) notifyAbove(id ID, issuers []types.NamespacedName, blockedChanged bool) {
	for _, authority := range t.above(issuers) {
		concerned := blockedChanged
		delay := minNotifyDelay
		for _, p := range t.phases[authority] {
			m := p.byID[id]
			// An authority that has moved may yet cut off, or free, those below it.
			if m != nil && (!m.moved || id.isAuthority()) {
				concerned = true
				delay = max(delay, time.Duration(len(p.members))*notifyDelayPerMember)
			}
		}
		if concerned {
			t.notify(authority, delay)
		}
	}
}

// above returns some authorities, with every one above them.
func (t *Tracker) above(authorities []types.NamespacedName) []types.NamespacedName {
	var all []types.NamespacedName
	for queue := slices.Clone(authorities); len(queue) > 0; queue = queue[1:] {
		name := queue[0]
		if slices.Contains(all, name) {
			continue
		}
		all = append(all, name)
		if e := t.authorities[name]; e != nil {
			queue = append(queue, e.Issuers...)
		}
	}
	return all
}
