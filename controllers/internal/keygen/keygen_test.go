package keygen

import (
	"errors"
	"slices"
	"testing"

	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/keys"
)

func TestNamespacesTakeTurnsForKeys(t *testing.T) {
	done := make(chan hierarchy.ID, 10)
	g := New(func(id hierarchy.ID) queue.Place { return queue.ByNamespace(id.Name) }, func(id hierarchy.ID) { done <- id })
	// This pool has one worker on any machine, and so one order.
	request := Request{Algorithm: keys.RSA2048, Privileged: true}
	id := func(namespace, name string) hierarchy.ID {
		return hierarchy.ID{Kind: "Kind", Name: types.NamespacedName{Namespace: namespace, Name: name}}
	}
	for _, asker := range []hierarchy.ID{id("busy", "1"), id("busy", "dropped"), id("busy", "2"), id("busy", "3"), id("quiet", "1")} {
		if _, err := g.Take(asker, request); !errors.Is(err, plan.ErrKeyStarted) {
			t.Fatal(err)
		}
	}
	g.Release(id("busy", "dropped"))
	go func() { _ = g.Start(t.Context()) }()

	got := []hierarchy.ID{<-done, <-done, <-done}
	if want := []hierarchy.ID{id("busy", "1"), id("quiet", "1"), id("busy", "2")}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if key, err := g.Take(id("quiet", "1"), request); key == nil {
		t.Errorf("no key: %v", err)
	}
}
