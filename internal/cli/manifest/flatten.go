package manifest

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unique"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
)

// An origin is where an object was read, as in "f: document 2, item 3". All but
// the last number is shared with its neighbours.
type origin struct {
	prefix unique.Handle[string]
	number int
}

func documentOf(file string, number int) origin {
	return origin{unique.Make(file + ": document "), number}
}

func (o origin) item(number int) origin { return origin{unique.Make(o.String() + ", item "), number} }

func (o origin) String() string { return o.prefix.Value() + strconv.Itoa(o.number) }

// A located object has not been examined yet.
type located struct {
	*unstructured.Unstructured
	origin origin
}

var errNotAnObject = errors.New("this is not a Kubernetes object; it needs apiVersion and kind")

func isList(kind string) bool { return strings.HasSuffix(kind, "List") }

// flatten yields a document, or the objects in a list. It goes on after an error.
func flatten(at origin, document any) iter.Seq2[located, error] {
	return func(yield func(located, error) bool) {
		fields, _ := document.(map[string]any)
		u := &unstructured.Unstructured{Object: fields}
		if u.GetKind() == "" || u.GetAPIVersion() == "" {
			yield(located{}, fmt.Errorf("%s: %w", at, errNotAnObject))
			return
		}
		if !isList(u.GetKind()) || fields["items"] == nil {
			yield(located{u, at}, nil)
			return
		}
		var items lazyItems
		switch all := fields["items"].(type) {
		case lazyItems:
			items = all
		case []any:
			items = lazyItems(slices.Values(all))
		default:
			yield(located{}, fmt.Errorf("%s: items: must be a list", at))
			return
		}
		number := 0
		for item := range items {
			number++
			// An API server leaves the type off the items of a typed list.
			if fields, ok := item.(map[string]any); ok && fields["kind"] == nil && fields["apiVersion"] == nil {
				fields["kind"] = strings.TrimSuffix(u.GetKind(), "List")
				fields["apiVersion"] = u.GetAPIVersion()
			}
			for object, err := range flatten(at.item(number), item) {
				if !yield(object, err) {
					return
				}
			}
		}
	}
}
