package watch

import (
	"context"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/annotated"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/internal/plan/hmackey"
	"certwright.io/certwright/internal/plan/issuerref"
	"certwright.io/certwright/internal/plan/request"
	"certwright.io/certwright/internal/plan/source"
)

// Indexes find Certwright's own objects, by the keys in this file.
type Indexes struct {
	Authorities *store.Index[*v1.CertificateAuthority]
	Requests    *store.Index[*v1.CertificateRequest]
	HMACKeys    *store.Index[*v1.HMACKey]
}

func newIndexes(ctx context.Context, s *store.Store) (i Indexes, err error) {
	i.Authorities, err = store.NewIndex(ctx, s, &v1.CertificateAuthority{}, func(ca *v1.CertificateAuthority) []string {
		return keysOf(authority.Sources(ca), issuerref.AuthorityNode(ca, &ca.Status))
	})
	if err != nil {
		return Indexes{}, err
	}
	i.Requests, err = store.NewIndex(ctx, s, &v1.CertificateRequest{}, func(r *v1.CertificateRequest) []string {
		keys := keysOf(request.Sources(r), issuerref.RequestNode(r, &r.Status))
		if owner, ok := annotated.OwnerOf(r); ok {
			keys = append(keys, MadeFor(owner))
		}
		return keys
	})
	if err != nil {
		return Indexes{}, err
	}
	i.HMACKeys, err = store.NewIndex(ctx, s, &v1.HMACKey{}, func(k *v1.HMACKey) []string {
		return keysOf(hmackey.Sources(k), dependants.Node{})
	})
	return i, err
}

func keysOf(sources []source.Ref, node dependants.Node) []string {
	var keys []string
	for _, ref := range sources {
		keys = append(keys, Using(ref))
	}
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

// Using is the key of the objects that write or read a Secret or ConfigMap.
func Using(ref source.Ref) string { return ref.Kind + " " + ref.Name.String() }

// MadeFor is the key of the requests that were made for an annotated object.
func MadeFor(owner dependants.ID) string { return "for " + queue.KeyOf(owner).String() }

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
