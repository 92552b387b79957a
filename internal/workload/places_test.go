package workload

import (
	"slices"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/hierarchy"
)

var start = time.Date(2030, time.March, 1, 12, 0, 0, 0, time.UTC)

// id takes "a1" for workload 1 of namespace a.
func id(text string) hierarchy.ID {
	return hierarchy.ID{Name: types.NamespacedName{Namespace: text[:1], Name: text}}
}

func TestPlaces(t *testing.T) {
	for _, test := range []struct {
		name string
		// Each step asks for a place, leaves with "-", or lets five minutes pass.
		limit       int
		steps, want string
	}{
		{"a namespace gets half", 4, "a1 a2 a3 b1 b2 c1", "a1 a2 b1 b2"},
		{"asking again takes no other", 4, "a1 a1 a2", "a1 a2"},
		{"a free place goes to the namespace with the fewest", 4, "a1 a2 b1 b2 a3 c1 -a1", "a1 a2 b1 b2 c1"},
		{"with one place, namespaces take turns", 1, "a1 a2 a3 b1 b2 -a1 -b1 -a2", "a1 b1 a2 b2"},
		{"one that has left gets no turn", 1, "a1 b1 c1 -b1 -a1", "a1 c1"},
		{"a place is kept for a while", 1, "a1 b1 wait b1", "a1"},
		{"and is given up after ten, however often it is asked for", 1, "a1 b1 wait a1 wait a1", "a1 b1"},
	} {
		t.Run(test.name, func(t *testing.T) {
			var got []string
			granted := func(id hierarchy.ID) {
				if !slices.Contains(got, id.Name.Name) {
					got = append(got, id.Name.Name)
				}
			}
			p, now := newPlaces(test.limit, granted), start
			for step := range strings.FieldsSeq(test.steps) {
				switch name, leaves := strings.CutPrefix(step, "-"); {
				case step == "wait":
					now = now.Add(5 * time.Minute)
				case leaves:
					p.leave(id(name), now)
				case p.take(id(name), now):
					granted(id(name))
				}
			}
			if strings.Join(got, " ") != test.want {
				t.Errorf("they rolled in the order %q, want %q", got, test.want)
			}
		})
	}
}

func TestForgedMarksTakeNoMoreThanTheirShare(t *testing.T) {
	p := newPlaces(2, func(hierarchy.ID) {})
	p.resume(id("a1"), start)
	p.resume(id("a2"), start)
	if !p.take(id("b1"), start) {
		t.Error("one namespace has every place")
	}
}
