package dependants_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"pgregory.net/rapid"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/test/rig/testinput"
)

const (
	home   = "pki"
	tenant = "shop"
)

var (
	top       = name(home, "root")
	publish   = dependants.NewGoal(top, v1.Publishing, "new", "new")
	reissue   = dependants.NewGoal(top, v1.Reissuing, "new", "")
	oldTrust  = dependants.Trust{Roots: []string{"old"}, Chain: []string{"old"}}
	newTrust  = dependants.Trust{Roots: []string{"old", "new"}, Chain: []string{"new"}}
	behind    = dependants.Certificate{Trust: oldTrust}
	upToDate  = dependants.Certificate{Trust: newTrust}
	stuck     = dependants.Certificate{Trust: oldTrust, Stuck: true}
	inOwnWait = dependants.Certificate{Trust: oldTrust, Rotating: true, Offers: dependants.Offers{Offered: []dependants.Offer{{Trust: newTrust}}}}
)

func name(namespace, name string) types.NamespacedName {
	return types.NamespacedName{Namespace: namespace, Name: name}
}

// A scene is a tracker with the objects that it can list.
type scene struct {
	*dependants.Tracker
	objects []hierarchy.Node
	// duringList may be nil.
	duringList func()
	lists      int
	notified   []types.NamespacedName
	// lastBlocked is the top authority's status.blocked.
	lastBlocked []v1.BlockedDependant
}

func newScene() *scene {
	h := &scene{}
	h.Tracker = dependants.NewTracker(func(id hierarchy.ID, _ time.Duration) { h.notified = append(h.notified, id.Name) })
	return h
}

func (h *scene) add(kind string, name, issuer types.NamespacedName) hierarchy.Node {
	node := hierarchy.Node{ID: hierarchy.ID{Kind: kind, Name: name}, UID: "1", Issuers: []types.NamespacedName{issuer}}
	h.objects = append(h.objects, node)
	return node
}

func (h *scene) request(n string, issuer types.NamespacedName) hierarchy.Node {
	return h.add(v1.KindCertificateRequest, name(home, n), issuer)
}

func (h *scene) authority(namespace string) hierarchy.Node {
	return h.add(v1.KindCertificateAuthority, name(namespace, "mid"), top)
}

func (h *scene) record(node hierarchy.Node, d dependants.Dependant) {
	h.Record(dependants.Record{Node: node, Dependant: d})
}

func (h *scene) fail(node hierarchy.Node, times int) {
	for range times {
		h.Fail(node, "it fails")
	}
}

func (h *scene) progress(goal dependants.Goal) dependants.Progress {
	counts := h.Count(hierarchy.AuthorityID(goal.Authority), dependants.Goals{Dependants: []dependants.Goal{goal}}, h)
	return counts.Dependants[goal]
}

func (h *scene) Dependants(change hierarchy.Change) []hierarchy.Dependant {
	h.lists++
	found := hierarchy.GraphOf(h.objects).Scope(change).Dependants
	if h.duringList != nil {
		h.duringList()
	}
	return found
}

func (*scene) Workloads(hierarchy.ID) []dependants.Workload { return nil }

func (h *scene) blocked() []string {
	var names []string
	h.lastBlocked = h.Blocked(hierarchy.AuthorityID(top), h.lastBlocked, h)
	for _, b := range h.lastBlocked {
		names = append(names, b.Name)
	}
	return names
}

func (h *scene) expect(t *testing.T, goal dependants.Goal, want dependants.Progress, blocked ...string) {
	t.Helper()
	if got := h.progress(goal); got != want || !slices.Equal(h.blocked(), blocked) {
		t.Errorf("got %+v with %q blocked, want %+v with %q", got, h.blocked(), want, blocked)
	}
}

// TestWhoIsWaitedFor follows the table of that name in docs/rotation.md.
func TestWhoIsWaitedFor(t *testing.T) {
	type progress = dependants.Progress
	for row, test := range map[string]struct {
		setUp   func(*scene)
		want    progress
		blocked []string
	}{
		"written":         {func(h *scene) { h.record(h.request("web", top), upToDate) }, progress{Total: 1, Moved: 1}, nil},
		"not yet written": {func(h *scene) { h.record(h.request("web", top), behind) }, progress{Total: 1, Waiting: 1}, nil},
		"never attempted": {func(h *scene) { h.request("web", top) }, progress{Total: 1, Waiting: 1}, nil},
		"in a wait of its own": {func(h *scene) {
			mid := h.authority(home)
			h.record(mid, inOwnWait)
			h.request("web", mid.Name)
		}, progress{Total: 2, Waiting: 2}, nil},
		"in a wait of its own, elsewhere": {func(h *scene) {
			mid := h.authority(tenant)
			h.record(mid, inOwnWait)
			h.request("web", mid.Name)
		}, progress{Total: 2, Elsewhere: 2}, nil},
		"cannot be written": {func(h *scene) { h.record(h.request("web", top), stuck) }, progress{Total: 1}, []string{"web"}},
		"cannot be reissued": {func(h *scene) {
			h.record(h.request("web", top), dependants.Certificate{Trust: oldTrust, Offers: dependants.Offers{Offered: []dependants.Offer{{Trust: oldTrust}, {Trust: newTrust}}}})
		}, progress{Total: 1}, []string{"web"}},
		"meets a passing problem": {func(h *scene) {
			h.record(h.request("web", top), dependants.Certificate{Trust: oldTrust, Behind: true, Retrying: true, Offers: dependants.Offers{Offered: []dependants.Offer{{Trust: newTrust}}}})
		}, progress{Total: 1, Waiting: 1}, nil},
		"has failed 11 times": {func(h *scene) { h.fail(h.request("web", top), 11) }, progress{Total: 1, Waiting: 1}, nil},
		"has failed 12 times": {func(h *scene) { h.fail(h.request("web", top), 12) }, progress{Total: 1}, []string{"web"}},
		"has waited for a key 12 times": {func(h *scene) {
			web := h.request("web", top)
			for range 12 {
				h.Postpone(web, "its key is being made")
			}
		}, progress{Total: 1, Waiting: 1}, nil},
		"has failed 12 times in a wait of its own": {func(h *scene) {
			mid := h.authority(home)
			h.record(mid, inOwnWait)
			h.fail(mid, 12)
		}, progress{Total: 1}, []string{"mid"}},
		"failed after a refusal": {func(h *scene) {
			web := h.request("web", top)
			h.record(web, dependants.Certificate{Trust: oldTrust, Offers: dependants.Offers{Offered: []dependants.Offer{{Trust: newTrust}}}})
			h.fail(web, 1)
		}, progress{Total: 1, Waiting: 1}, nil},
		"below one that is left behind": {func(h *scene) {
			mid := h.authority(home)
			h.record(mid, stuck)
			h.request("web", mid.Name)
		}, progress{Total: 2}, []string{"mid"}},
		"below one that has moved": {func(h *scene) {
			mid := h.authority(home)
			h.record(mid, upToDate)
			h.request("web", mid.Name)
		}, progress{Total: 2, Moved: 1, Waiting: 1}, nil},
		"has no certificate": {func(h *scene) { h.record(h.request("web", top), dependants.Certificate{Empty: true}) }, progress{}, nil},
		"between two issuers": {func(h *scene) {
			mid := h.authority(home)
			h.record(mid, stuck)
			h.request("web", top)
			h.objects[1].Issuers = []types.NamespacedName{mid.Name, top}
		}, progress{Total: 2, Waiting: 1}, []string{"mid"}},
	} {
		t.Run(row, func(t *testing.T) {
			for _, goal := range []dependants.Goal{publish, reissue} {
				h := newScene()
				test.setUp(h)
				h.expect(t, goal, test.want, test.blocked...)
			}
		})
	}
}

func TestTrustCopies(t *testing.T) {
	withoutCRL := dependants.Trust{Roots: newTrust.Roots, Chain: oldTrust.Chain}
	for what, test := range map[string]struct {
		copies dependants.TrustCopies
		goal   dependants.Goal
		want   dependants.Progress
	}{
		"written but for one":        {dependants.TrustCopies{Namespace: home, Trust: newTrust, Copies: 3, Unwritable: 1}, publish, dependants.Progress{Total: 3, Moved: 2}},
		"without the CRL":            {dependants.TrustCopies{Namespace: home, Trust: withoutCRL, Copies: 3}, publish, dependants.Progress{Total: 3, Waiting: 1}},
		"without the CRL, elsewhere": {dependants.TrustCopies{Namespace: tenant, Trust: withoutCRL, Copies: 3}, publish, dependants.Progress{Total: 3, Moved: 3}},
		"in Reissuing":               {dependants.TrustCopies{Namespace: home, Trust: oldTrust, Copies: 3}, reissue, dependants.Progress{}},
		"none":                       {dependants.TrustCopies{Empty: true}, publish, dependants.Progress{}},
	} {
		t.Run(what, func(t *testing.T) {
			h := newScene()
			h.record(h.add(hierarchy.KindTrustCopies, top, top), test.copies)
			h.expect(t, test.goal, test.want)
		})
	}
}

func TestAPhaseListsOnceAndFollowsItsMembers(t *testing.T) {
	h := newScene()
	moves, leaves, goes, returns := h.request("moves", top), h.request("leaves", top), h.request("goes", top), h.request("returns", top)
	h.expect(t, publish, dependants.Progress{Total: 4, Waiting: 4})
	lists := h.lists

	leaves.Issuers = []types.NamespacedName{name(home, "other")}
	returns.UID = "2"
	for _, step := range []struct {
		what     string
		do       func()
		want     dependants.Progress
		notifies bool
	}{
		{"a new one", func() { h.record(h.request("late", top), behind) }, dependants.Progress{Total: 4, Waiting: 4}, false},
		{"a move", func() { h.record(moves, upToDate) }, dependants.Progress{Total: 4, Moved: 1, Waiting: 3}, true},
		{"an edit that undoes it", func() { h.record(moves, behind) }, dependants.Progress{Total: 4, Moved: 1, Waiting: 3}, false},
		{"another issuer", func() { h.record(leaves, behind) }, dependants.Progress{Total: 3, Moved: 1, Waiting: 2}, true},
		{"a deletion", func() { h.Forget(goes.ID) }, dependants.Progress{Total: 2, Moved: 1, Waiting: 1}, true},
		{"a namesake", func() { h.record(returns, behind) }, dependants.Progress{Total: 1, Moved: 1}, true},
	} {
		h.notified = nil
		step.do()
		if got := h.progress(publish); got != step.want || slices.Contains(h.notified, top) != step.notifies {
			t.Errorf("after %s: got %+v and notified %v, want %+v", step.what, got, h.notified, step.want)
		}
	}
	if h.lists != lists {
		t.Error("the dependants were listed again")
	}
	h.Keep(hierarchy.AuthorityID(top), dependants.Goals{})
	h.progress(publish)
	if h.lists == lists {
		t.Error("a goal that was given up kept its members")
	}
}

func TestTheListIsBelievedOnlyWhereItIsNewer(t *testing.T) {
	for generation, want := range map[int64]dependants.Progress{1: {}, 2: {Total: 1, Waiting: 1}} {
		h := newScene()
		web := h.request("web", top)
		h.objects[0].Generation = generation
		web.Generation = 1
		web.Issuers = []types.NamespacedName{name(home, "other")}
		h.record(web, behind)
		h.expect(t, publish, want)
	}
}

func TestAnAttemptAtAnEarlierSpecMovesNothingBack(t *testing.T) {
	h := newScene()
	web := h.request("web", top)
	h.objects[0].Generation = 2
	h.expect(t, publish, dependants.Progress{Total: 1, Waiting: 1})

	web.Generation = 1
	web.Issuers = []types.NamespacedName{name(home, "other")}
	h.record(web, behind)
	h.expect(t, publish, dependants.Progress{Total: 1, Waiting: 1})
	// Only one can have been under way. A second means that etcd was rolled back.
	h.fail(web, 1)
	h.expect(t, publish, dependants.Progress{})
}

// A deletion and a creation in quick succession are reconciled as one.
func TestAnAuthorityHearsThatANamesakeHasReplacedADependant(t *testing.T) {
	other := name(home, "other")
	for how, learn := range map[string]func(*scene){
		"from another authority's list": func(h *scene) {
			h.objects[0].Issuers = []types.NamespacedName{other}
			h.progress(dependants.NewGoal(other, v1.Publishing, "", ""))
		},
		"from a self-signed one's failure": func(h *scene) {
			h.objects[0].Issuers = nil
			h.fail(h.objects[0], 1)
		},
	} {
		t.Run(how, func(t *testing.T) {
			h := newScene()
			h.request("web", top)
			h.expect(t, publish, dependants.Progress{Total: 1, Waiting: 1})
			h.objects[0].UID = "2"
			learn(h)
			if !slices.Contains(h.notified, top) {
				t.Error("it was not notified")
			}
			h.expect(t, publish, dependants.Progress{})
		})
	}
}

func TestUnwritableIsListedWithoutARotation(t *testing.T) {
	h := newScene()
	mid := h.authority(home)
	h.record(mid, behind)
	refuse := func(n string, d dependants.Certificate) hierarchy.Node {
		node := h.request(n, mid.Name)
		h.Record(dependants.Record{Node: node, Dependant: d, Unwritable: []v1.BlockedDependant{dependants.AsBlocked(node.ID, "the quota is full")}})
		return node
	}
	for i := range 30 {
		refuse(fmt.Sprint("empty-", i), dependants.Certificate{Empty: true})
	}
	web := refuse("web", stuck)
	if got := h.blocked(); len(got) != 20 || got[0] != "web" {
		t.Errorf("one that holds a certificate is crowded out of %q", got)
	}
	h.notified = nil
	h.record(web, behind)
	if slices.Contains(h.blocked(), "web") || !slices.Contains(h.notified, top) {
		t.Errorf("once it is mended, %q are blocked and %v notified", h.blocked(), h.notified)
	}
}

func TestAttemptsDuringAnIssuersWaitAreNotHeldAgainstADependant(t *testing.T) {
	h := newScene()
	mid := h.authority(home)
	web := h.request("web", mid.Name)
	h.progress(reissue)
	for range 2 * dependants.MaxAttempts {
		h.record(mid, inOwnWait)
		h.record(web, behind)
	}
	h.fail(mid, 1)
	h.expect(t, reissue, dependants.Progress{Total: 2, Waiting: 2})
	h.record(mid, upToDate)
	h.expect(t, reissue, dependants.Progress{Total: 2, Moved: 1, Waiting: 1})
}

func TestARootCrossesOneTrustLink(t *testing.T) {
	h := newScene()
	trust := func(n string, trusted types.NamespacedName) hierarchy.Node {
		h.add(v1.KindCertificateAuthority, name(home, n), top)
		added := &h.objects[len(h.objects)-1]
		added.Issuers, added.Trusts, added.Propagation = nil, []types.NamespacedName{trusted}, time.Hour
		return *added
	}
	friend := trust("friend", top)
	h.request("web", friend.Name)
	trust("stranger", friend.Name)
	h.expect(t, publish, dependants.Progress{Total: 2, Waiting: 2, Propagation: time.Hour})
	h.expect(t, reissue, dependants.Progress{})

	h.record(friend, upToDate)
	h.notified = nil
	h.record(friend, upToDate)
	if len(h.notified) > 0 {
		t.Errorf("an attempt that changed nothing notified %v", h.notified)
	}
}

func TestBlockedOutlivesARestart(t *testing.T) {
	h := newScene()
	web, db := h.request("web", top), h.request("db", top)
	h.lastBlocked = []v1.BlockedDependant{dependants.AsBlocked(db.ID, "denied"), dependants.AsBlocked(web.ID, "denied"), dependants.AsBlocked(hierarchy.ID{Kind: web.Kind, Name: name(home, "gone")}, "denied")}
	h.expect(t, reissue, dependants.Progress{Total: 2, Waiting: 2}, "db", "web")
	h.record(db, upToDate)
	h.Record(dependants.Record{Node: web, Dependant: behind, Behind: true, Problem: "denied"})
	h.Keep(hierarchy.AuthorityID(top), dependants.Goals{})
	if got := h.blocked(); !slices.Equal(got, []string{"web"}) {
		t.Errorf("%q are blocked", got)
	}
}

// Whatever happens to a hierarchy: a wait ends only when each dependant has moved,
// is listed, or is below one that is; the authority hears of its end; and no
// dependant can put that end off for more than its attempts.
func TestAWaitEndsRightly(t *testing.T) {
	testinput.Property(t, func(t *rapid.T) {
		h := newScene()
		parents := map[hierarchy.ID]hierarchy.ID{}
		issuers := []types.NamespacedName{top}
		var nodes []hierarchy.Node
		for i := range rapid.IntRange(1, 8).Draw(t, "dependants") {
			kind := rapid.SampledFrom([]string{v1.KindCertificateRequest, v1.KindCertificateAuthority}).Draw(t, "kind")
			issuer := rapid.SampledFrom(issuers).Draw(t, "issuer")
			node := h.add(kind, name(tenant, fmt.Sprint(i)), issuer)
			nodes = append(nodes, node)
			parents[node.ID] = hierarchy.ID{Kind: v1.KindCertificateAuthority, Name: issuer}
			if kind == v1.KindCertificateAuthority {
				issuers = append(issuers, node.Name)
			}
		}
		waiting := h.progress(publish).Waiting

		moved, holdsNow := map[hierarchy.ID]bool{}, map[hierarchy.ID]bool{}
		isExcused := func(id hierarchy.ID) bool {
			if moved[id] {
				return true
			}
			for ; id.Name != top && !holdsNow[id]; id = parents[id] {
				// One that moved and went back is counted as moved, and is not listed.
				if moved[id] || slices.Contains(h.blocked(), id.Name.Name) {
					return true
				}
			}
			return false
		}
		for range rapid.IntRange(0, 40).Draw(t, "steps") {
			node := rapid.SampledFrom(nodes).Draw(t, "node")
			h.notified = nil
			if rapid.IntRange(0, 4).Draw(t, "fails") == 0 {
				h.fail(node, rapid.IntRange(1, 12).Draw(t, "times"))
			} else {
				d := rapid.SampledFrom([]dependants.Certificate{upToDate, behind, stuck, inOwnWait}).Draw(t, "outcome")
				h.record(node, d)
				holdsNow[node.ID] = publish.MetBy(d.Trust)
				moved[node.ID] = moved[node.ID] || holdsNow[node.ID]
			}
			before, now := waiting, h.progress(publish)
			waiting = now.Waiting + now.Elsewhere
			if waiting != before && !slices.Contains(h.notified, top) {
				t.Fatalf("the wait went from %d to %d in silence", before, waiting)
			}
			for _, other := range nodes {
				if waiting == 0 && !isExcused(other.ID) {
					t.Fatalf("the wait ended without %v", other.ID)
				}
			}
		}

		for _, node := range nodes {
			for range dependants.MaxAttempts {
				h.record(node, behind)
			}
		}
		if got := h.progress(publish); got.Waiting > 0 {
			t.Fatalf("tenants hold the rotation at %+v", got)
		}
	})
}

func TestPublishingWaitsForAnAuthorityElsewhereUntilItHasSeenTheOffer(t *testing.T) {
	h := newScene()
	mid := h.authority(tenant)
	h.request("web", mid.Name)
	beforeTheOffer := dependants.Certificate{Trust: oldTrust, Rotating: true}
	h.record(mid, beforeTheOffer)
	h.expect(t, publish, dependants.Progress{Total: 2, Waiting: 2})

	for range dependants.MaxAttempts {
		h.record(mid, beforeTheOffer)
	}
	h.expect(t, publish, dependants.Progress{Total: 2}, "mid")

	h.record(mid, inOwnWait)
	h.expect(t, publish, dependants.Progress{Total: 2, Elsewhere: 2})
}

func TestAnAuthorityHearsOfWhatItCarriedOverWhereverThatWent(t *testing.T) {
	for news, tell := range map[string]func(*scene, hierarchy.Node){
		"an attempt": func(h *scene, web hierarchy.Node) { h.record(web, upToDate) },
		"a deletion": func(h *scene, web hierarchy.Node) { h.Forget(web.ID) },
	} {
		h := newScene()
		mid := h.authority(home)
		web := h.request("web", mid.Name)
		h.lastBlocked = []v1.BlockedDependant{dependants.AsBlocked(web.ID, "it is immutable")}
		h.blocked()
		mid.Issuers = []types.NamespacedName{name(home, "other")}
		h.record(mid, upToDate)
		if got := h.blocked(); !slices.Equal(got, []string{"web"}) {
			t.Fatalf("before %s, blocked is %v", news, got)
		}
		h.notified = nil
		tell(h, web)
		if !slices.Contains(h.notified, top) || len(h.blocked()) > 0 {
			t.Errorf("%s notified %v, and blocked is %v", news, h.notified, h.blocked())
		}
	}
}

// This test would deadlock if the tracker held its lock while it listed.
func TestAttemptsAndDeletionsGoOnDuringAList(t *testing.T) {
	h := newScene()
	moves, goes := h.request("moves", top), h.request("goes", top)
	h.request("stays", top)
	h.duringList = func() {
		h.record(moves, upToDate)
		h.Forget(goes.ID)
	}
	h.expect(t, publish, dependants.Progress{Total: 2, Moved: 1, Waiting: 1})
}

// watched is a dependant that counts how often it is looked at.
type watched struct {
	dependants.Certificate
	looks *int
}

func (w watched) Assess(goal dependants.Goal) dependants.Assessment {
	*w.looks++
	return w.Certificate.Assess(goal)
}

func TestACountJudgesOnlyTheDependantsThatHaveNotMoved(t *testing.T) {
	h := newScene()
	looks := 0
	for i := range 100 {
		h.record(h.request(fmt.Sprint(i), top), watched{upToDate, &looks})
	}
	h.request("last", top)
	h.progress(publish)
	looks = 0
	h.expect(t, publish, dependants.Progress{Total: 101, Moved: 100, Waiting: 1})
	if looks > 0 {
		t.Errorf("dependants that had moved were looked at %d times", looks)
	}
}

func TestAnIntermediateThatLeavesTakesItsMovedRequestsOutOfTheCount(t *testing.T) {
	h := newScene()
	mid := h.authority(home)
	h.record(mid, upToDate)
	h.record(h.request("web", mid.Name), upToDate)
	h.expect(t, reissue, dependants.Progress{Total: 2, Moved: 2})
	mid.Issuers = []types.NamespacedName{name(home, "other")}
	h.record(mid, behind)
	h.expect(t, reissue, dependants.Progress{})
}
