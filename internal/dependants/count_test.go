package dependants

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"pgregory.net/rapid"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/test/rig/testinput"
)

var (
	rootName = types.NamespacedName{Namespace: "pki", Name: "root"}
	hasOld   = Trust{Roots: []string{"old"}, Chain: []string{"old"}}
	hasBoth  = Trust{Roots: []string{"old", "new"}, Chain: []string{"old"}}
	hasNew   = Trust{Roots: []string{"new"}, Chain: []string{"new"}}
	goals    = []Goal{
		{Authority: rootName, Phase: v1.Publishing, Certificate: "new", Root: "new"},
		{Authority: rootName, Phase: v1.Reissuing, Certificate: "new"},
		{Authority: rootName, Phase: v1.Retiring, Root: "old"},
	}
)

func listerOf(records *[]Record) Lister {
	return func(authority types.NamespacedName) ([]Record, error) {
		return slices.DeleteFunc(slices.Clone(*records), func(r Record) bool { return !slices.Contains(r.Follows(), authority) }), nil
	}
}

// counted is a dependant that counts how often it is looked at.
type counted struct {
	Certificate
	looks *int
}

func (c counted) Assess(goal Goal) Assessment {
	*c.looks++
	return c.Certificate.Assess(goal)
}

func TestACountLooksAtNoMoreForMoreRequests(t *testing.T) {
	looksAmong := func(requests int, goal Goal) int {
		var looks int
		var records []Record
		for i := range requests {
			id := hierarchy.ID{Kind: v1.KindCertificateRequest, Name: types.NamespacedName{Namespace: "shop", Name: fmt.Sprint(i)}}
			records = append(records, Record{Node: hierarchy.Node{ID: id, Issuers: []types.NamespacedName{rootName}}, Dependant: counted{Certificate{Trust: hasOld}, &looks}})
		}
		tracker, list := NewTracker(func(hierarchy.ID, time.Duration) {}), listerOf(&records)
		_, _ = tracker.Progress(goal, list)
		looks = 0
		tracker.Record(Record{Node: records[0].Node, Dependant: counted{Certificate{Trust: hasNew}, &looks}})
		progress, _ := tracker.Progress(goal, list)
		_, _ = tracker.Blocked(hierarchy.AuthorityID(rootName), PodGoal{}, nil, Listers{Dependants: list})
		if progress.Moved != 1 || progress.Waiting != requests-1 {
			t.Errorf("%s among %d: %+v", goal.Phase, requests, progress)
		}
		return looks
	}
	for _, goal := range goals {
		if few, many := looksAmong(2, goal), looksAmong(500, goal); many != few {
			t.Errorf("%s: %d looks among 2 requests, and %d among 500", goal.Phase, few, many)
		}
	}
}

func TestTheRunningCountIsWhatCountingAfreshGives(t *testing.T) {
	testinput.Property(t, func(t *rapid.T) {
		authorities := []types.NamespacedName{rootName, {Namespace: "pki", Name: "a"}, {Namespace: "pki", Name: "b"}, {Namespace: "shop", Name: "c"}}
		some := func(label string, least int) []types.NamespacedName {
			return rapid.SliceOfN(rapid.SampledFrom(authorities), least, least+1).Draw(t, label)
		}
		ids := []hierarchy.ID{hierarchy.AuthorityID(authorities[1]), hierarchy.AuthorityID(authorities[2]), hierarchy.AuthorityID(authorities[3])}
		for _, kind := range []string{v1.KindCertificateRequest, "Webhook"} {
			ids = append(ids, hierarchy.ID{Kind: kind, Name: types.NamespacedName{Name: "one"}}, hierarchy.ID{Kind: kind, Name: types.NamespacedName{Name: "two"}})
		}
		place := func(id hierarchy.ID) hierarchy.Node {
			node := hierarchy.Node{ID: id, UID: "1", Issuers: some("issuers", 1)}
			if id.IsAuthority() {
				node.Trusts, node.Former = some("trusts", 0), some("former", 0)
			}
			if id.Kind == "Webhook" {
				node.Source = hierarchy.ID{Kind: v1.KindCertificateRequest, Name: id.Name}
			}
			return node
		}
		var records []Record
		for _, id := range ids {
			records = append(records, Record{Node: place(id), Dependant: Certificate{}})
		}
		tracker, list := NewTracker(func(hierarchy.ID, time.Duration) {}), listerOf(&records)
		goal := rapid.SampledFrom(goals).Draw(t, "goal")
		_, _ = tracker.Progress(goal, list)
		p := tracker.phases[rootName][goal]

		for range 30 {
			r := &records[rapid.IntRange(0, len(records)-1).Draw(t, "which")]
			switch rapid.IntRange(0, 11).Draw(t, "step") {
			case 0:
				tracker.Forget(r.ID)
			case 1:
				r.Node = place(r.ID)
				r.Generation = 2
				_, _ = tracker.listBelow(goals[2], list)
			case 2:
				r.Node = place(r.ID)
				tracker.Postpone(*r)
			case 3:
				for range MaxAttempts {
					tracker.Fail(*r)
				}
			default:
				trust := rapid.SampledFrom([]Trust{hasOld, hasOld, hasBoth, hasNew}).Draw(t, "trust")
				c := Certificate{Trust: trust, Stuck: rapid.Bool().Draw(t, "stuck"), Rotating: rapid.Bool().Draw(t, "rotating")}
				tracker.Record(Record{Node: r.Node, Dependant: c})
			}
			running, _ := tracker.Progress(goal, list)
			laggards := tracker.Laggards(goal)

			p.count = count{blocked: map[*member]bool{}, fedBy: map[hierarchy.ID]map[*member]bool{}}
			for _, m := range p.members {
				m.tally = tally{}
				p.markStale(m)
			}
			if afresh, _ := tracker.Progress(goal, list); afresh != running || !slices.Equal(tracker.Laggards(goal), laggards) {
				t.Fatalf("running: %+v %v\nafresh: %+v %v", running, laggards, afresh, tracker.Laggards(goal))
			}
		}
	})
}
