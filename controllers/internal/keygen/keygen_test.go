package keygen

import (
	"errors"
	"slices"
	"testing"

	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/pkg/keys"
)

func TestNamespacesTakeTurnsForKeys(t *testing.T) {
	done := make(chan dependants.ID, 10)
	g := New(func(id dependants.ID) queue.Place { return queue.ByNamespace(id.Name) }, func(id dependants.ID) { done <- id })
	// This pool has one worker on any machine, and so one order.
	request := Request{Algorithm: keys.RSA2048, Privileged: true}
	id := func(namespace, name string) dependants.ID {
		return dependants.ID{Kind: "Kind", Name: types.NamespacedName{Namespace: namespace, Name: name}}
	}
	for _, asker := range []dependants.ID{id("busy", "1"), id("busy", "dropped"), id("busy", "2"), id("busy", "3"), id("quiet", "1")} {
		if _, err := g.Take(asker, request); !errors.Is(err, ErrStarted) {
			t.Fatal(err)
		}
	}
	g.Release(id("busy", "dropped"))
	go func() { _ = g.Start(t.Context()) }()

	got := []dependants.ID{<-done, <-done, <-done}
	if want := []dependants.ID{id("busy", "1"), id("quiet", "1"), id("busy", "2")}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if key, err := g.Take(id("quiet", "1"), request); key == nil {
		t.Errorf("no key: %v", err)
	}
}
