package watch

import (
	"context"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/annotated"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
)

// Indexes find Certwright's own objects in the cache, by the keys in this file.
type Indexes struct {
	byKind map[string]*store.Index[resource.Object]
}

func newIndexes(ctx context.Context, s *store.Store, sources func(*resource.Resource) []source.Ref) (Indexes, error) {
	indexes := Indexes{map[string]*store.Index[resource.Object]{}}
	for _, kind := range resource.Kinds {
		index, err := store.NewIndex(ctx, s, resource.New(kind), func(object resource.Object) []string {
			r := resource.Of(object)
			return keysOf(r, sources(r))
		})
		if err != nil {
			return Indexes{}, err
		}
		indexes.byKind[kind] = index
	}
	return indexes, nil
}

func keysOf(r *resource.Resource, sources []source.Ref) []string {
	var keys []string
	node := r.Node()
	for _, name := range node.Follows() {
		keys = append(keys, Following(name))
	}
	for _, namespace := range node.SearchesIn() {
		keys = append(keys, SearchingIn(namespace))
	}
	if node.Unplaced {
		keys = append(keys, Unplaced)
	}
	if owner, ok := annotated.OwnerOf(r); ok {
		keys = append(keys, MadeFor(owner))
	}
	for _, ref := range sources {
		keys = append(keys, Using(ref))
	}
	return keys
}

// Of returns the index of one of the three kinds.
func (i Indexes) Of(kind string) *store.Index[resource.Object] { return i.byKind[kind] }

// Get returns an object of one of the three kinds, or nil if there is none.
func (i Indexes) Get(id hierarchy.ID) *resource.Resource {
	if object, found := i.byKind[id.Kind].Get(id.Name); found {
		return resource.Of(object)
	}
	return nil
}

// Request returns nil if there is no request of that name.
func (i Indexes) Request(name types.NamespacedName) *v1.CertificateRequest {
	object, _ := i.byKind[v1.KindCertificateRequest].Get(name)
	request, _ := object.(*v1.CertificateRequest)
	return request
}

// Unplaced is the key of the authorities that have no status yet.
const Unplaced = "unplaced"

// Following is the key of the objects that are directly below an authority, trust it, or have left it.
func Following(authority types.NamespacedName) string { return "following " + authority.String() }

// SearchingIn is the key of the objects that may find their issuer's key in any authority of a namespace.
func SearchingIn(namespace string) string { return "searching " + namespace }

// Using is the key of the objects that use a Secret or ConfigMap.
func Using(ref source.Ref) string { return ref.Kind + " " + ref.Name.String() }

// MadeFor is the key of the requests that were made for an annotated object.
func MadeFor(owner hierarchy.ID) string { return "for " + queue.KeyOf(owner).String() }

// WithFollowers returns an authority, and the authorities that follow it at every depth.
func (i Indexes) WithFollowers(authority types.NamespacedName) hierarchy.Set {
	return hierarchy.Walk([]types.NamespacedName{authority}, func(name types.NamespacedName) []types.NamespacedName {
		return store.Names(i.Of(v1.KindCertificateAuthority).Find(Following(name)))
	})
}
