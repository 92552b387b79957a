package watch

import (
	"context"
	"slices"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/annotated"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/internal/plan/hmackey"
	"certwright.io/certwright/internal/plan/request"
	"certwright.io/certwright/internal/plan/source"
)

// Indexes find Certwright's own objects, by the keys in this file.
type Indexes struct {
	Authorities Index[*v1.CertificateAuthority]
	Requests    Index[*v1.CertificateRequest]
	HMACKeys    Index[*v1.HMACKey]
}

func newIndexes(ctx context.Context, s *store.Store) (i Indexes, err error) {
	i.Authorities, err = newIndex(ctx, s, &v1.CertificateAuthority{}, authority.Sources, func(ca *v1.CertificateAuthority) []string {
		return placeKeys(hierarchy.AuthorityNode(ca))
	})
	if err != nil {
		return Indexes{}, err
	}
	i.Requests, err = newIndex(ctx, s, &v1.CertificateRequest{}, request.Sources, func(r *v1.CertificateRequest) []string {
		keys := placeKeys(hierarchy.RequestNode(r))
		if owner, ok := annotated.OwnerOf(r); ok {
			keys = append(keys, MadeFor(owner))
		}
		return keys
	})
	if err != nil {
		return Indexes{}, err
	}
	i.HMACKeys, err = newIndex(ctx, s, &v1.HMACKey{}, hmackey.Sources, func(*v1.HMACKey) []string { return nil })
	return i, err
}

// An Index of one of those kinds also knows which Secrets and ConfigMaps each object uses.
type Index[Object client.Object] struct {
	*store.Index[Object]
	sources func(Object) []source.Ref
}

func newIndex[Object client.Object](ctx context.Context, s *store.Store, kind Object, sources func(Object) []source.Ref, otherKeys func(Object) []string) (Index[Object], error) {
	index, err := store.NewIndex(ctx, s, kind, func(object Object) []string {
		keys := otherKeys(object)
		for _, ref := range sources(object) {
			// Most Secrets are named after their owners, who can be found without a key.
			if ref.Name != client.ObjectKeyFromObject(object) {
				keys = append(keys, Using(ref))
			}
		}
		return keys
	})
	return Index[Object]{index, sources}, err
}

// Users returns the objects that write or read a Secret or ConfigMap.
func (i Index[Object]) Users(ref source.Ref) []Object {
	users := i.Find(Using(ref))
	if namesake, found := i.Get(ref.Name); found && slices.Contains(i.sources(namesake), ref) {
		users = append(users, namesake)
	}
	return users
}

func placeKeys(node hierarchy.Node) []string {
	var keys []string
	for _, name := range node.Follows() {
		keys = append(keys, Following(name))
	}
	if node.Unplaced {
		keys = append(keys, Unplaced)
	}
	return keys
}

// Unplaced is the key of the authorities that have no status yet.
const Unplaced = "unplaced"

// Following is the key of what is directly below an authority, trusts it, or has left it.
func Following(authority types.NamespacedName) string { return "following " + authority.String() }

// Using is the key of what uses a Secret or ConfigMap. In an [Index], ask for its Users.
func Using(ref source.Ref) string { return ref.Kind + " " + ref.Name.String() }

// MadeFor is the key of the requests that were made for an annotated object.
func MadeFor(owner hierarchy.ID) string { return "for " + queue.KeyOf(owner).String() }

// WithFollowers returns an authority, and then those that follow it at every depth.
func (i Indexes) WithFollowers(authority types.NamespacedName) []types.NamespacedName {
	all := []types.NamespacedName{authority}
	seen := map[types.NamespacedName]bool{authority: true}
	for next := 0; next < len(all); next++ {
		for _, follower := range i.Authorities.Find(Following(all[next])) {
			if name := client.ObjectKeyFromObject(follower); !seen[name] {
				seen[name] = true
				all = append(all, name)
			}
		}
	}
	return all
}
