package controllers

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// maxLooks is how many looks a dependant gets to meet a goal. Failures back
// off, so that is about 20 seconds of them. One that has already failed so often
// in a row gets no more, since its looks are by then a minute apart.
const maxLooks = 12

// A descendant is a dependant at any depth. Parents come before their children.
type descendant struct {
	dependant
	uid    types.UID
	parent types.NamespacedName
}

// descendants walks the cache down from an authority.
func (o *operator) descendants(ctx context.Context, top types.NamespacedName) ([]descendant, error) {
	var tree []descendant
	addCopies := func(authority *v1.CertificateAuthority) {
		if name := client.ObjectKeyFromObject(authority); authority.Spec.Trust != nil {
			tree = append(tree, descendant{dependant{kindTrust, name}, authority.UID, name})
		}
	}
	var own v1.CertificateAuthority
	if err := o.client.Get(ctx, top, &own, client.UnsafeDisableDeepCopy); client.IgnoreNotFound(err) != nil {
		return nil, err
	}
	addCopies(&own)

	seen := map[types.NamespacedName]bool{top: true}
	for queue := []types.NamespacedName{top}; len(queue) > 0; queue = queue[1:] {
		below := []client.ListOption{client.MatchingFields{issuerIndex: queue[0].String()}, client.UnsafeDisableDeepCopy}
		var authorities v1.CertificateAuthorityList
		if err := o.client.List(ctx, &authorities, below...); err != nil {
			return nil, err
		}
		for i := range authorities.Items {
			child := &authorities.Items[i]
			if name := client.ObjectKeyFromObject(child); !seen[name] && child.DeletionTimestamp == nil {
				seen[name], queue = true, append(queue, name)
				tree = append(tree, descendant{dependant{v1.KindCertificateAuthority, name}, child.UID, queue[0]})
				addCopies(child)
			}
		}
		var requests v1.CertificateRequestList
		if err := o.client.List(ctx, &requests, below...); err != nil {
			return nil, err
		}
		for i := range requests.Items {
			if r := &requests.Items[i]; r.DeletionTimestamp == nil {
				tree = append(tree, descendant{dependant{v1.KindCertificateRequest, client.ObjectKeyFromObject(r)}, r.UID, queue[0]})
			}
		}
	}
	return tree, nil
}

// A watch follows one goal. Its members are the dependants that existed when
// the goal was set: later ones start out right, and a stream of them must not
// keep a rotation from ending.
type watch struct {
	members map[dependant]*member
	stuck   []v1.BlockedDependant
}

type member struct {
	uid types.UID
	// looks is its count of them when the goal was set.
	looks int
	// moved stays true, whatever its owner does to the Secret afterwards.
	moved bool
}

func (l *ledger) progress(authority types.NamespacedName, goal plan.Goal, tree []descendant) (p plan.Progress) {
	l.mu.Lock()
	defer l.mu.Unlock()
	w := l.watchFor(authority, goal, tree)
	w.stuck = nil
	// stranded holds the authorities that have nothing new for those below them.
	stranded := map[types.NamespacedName]bool{}
	for _, d := range tree {
		r, m := l.reports[d.dependant], w.members[d.dependant]
		met := goal.MetBy(r.Standing)
		size := 1
		if d.kind == kindTrust {
			// Another namespace can arrange for its copies never to get the new CRL.
			hasCRL := slices.Contains(r.Chain, goal.Certificate) || d.name.Namespace != authority.Namespace
			met, size = met && hasCRL, r.copies
		}
		// A wait of its own is waited for only within the authority's namespace.
		busy := r.Busy && d.name.Namespace == authority.Namespace
		stuck := !met && !busy && (len(r.unwritable) > 0 && d.kind != kindTrust || slices.ContainsFunc(r.offered, goal.MetBy) ||
			r.failures >= maxLooks || m != nil && r.looks-m.looks >= maxLooks)
		late := m == nil || m.uid != d.uid
		if d.kind == v1.KindCertificateAuthority {
			stranded[d.name] = !met && (stuck || late || r.Idle || stranded[d.parent])
		}
		if late || r.Idle || d.kind == kindTrust && goal.Phase != v1.Publishing {
			continue
		}

		p.Total += size
		m.moved = m.moved || met
		switch {
		case m.moved && d.kind == kindTrust:
			p.Moved += size - len(r.unwritable)
		case m.moved:
			p.Moved++
		case stuck:
			w.stuck = append(w.stuck, d.blocked(cmp.Or(r.problem, "it is in a rotation of its own")))
		case !stranded[d.parent]:
			p.Waiting++
		}
	}
	return p
}

func (l *ledger) watchFor(authority types.NamespacedName, goal plan.Goal, tree []descendant) *watch {
	if w := l.watches[authority][goal]; w != nil {
		return w
	}
	w := &watch{members: make(map[dependant]*member, len(tree))}
	for _, d := range tree {
		w.members[d.dependant] = &member{uid: d.uid, looks: l.reports[d.dependant].looks}
	}
	if l.watches[authority] == nil {
		l.watches[authority] = map[plan.Goal]*watch{}
	}
	l.watches[authority][goal] = w
	return w
}

// keepWatches ends those of an authority's watches that it no longer asks about.
func (l *ledger) keepWatches(d dependant, goals []plan.Goal) {
	if d.kind != v1.KindCertificateAuthority {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.watches[d.name], func(goal plan.Goal, _ *watch) bool { return !slices.Contains(goals, goal) })
	if len(goals) == 0 {
		delete(l.watches, d.name)
	}
}
