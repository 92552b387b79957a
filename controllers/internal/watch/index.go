package watch

import (
	"context"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/issuerref"
	"certwright.io/certwright/internal/plan/source"
)

// The field indexes of the cache.
const (
	issuerIndex = "issuer"
	sourceIndex = "source"
	// formerPrefix marks, in the issuer index, one that an authority has left.
	formerPrefix = "former:"
)

// IndexByIssuer lets a kind be queried with [IssuedBy] and [FormerlyIssuedBy].
func IndexByIssuer[Object client.Object](ctx context.Context, mgr manager.Manager, kind Object, issuers func(Object) []types.NamespacedName) error {
	return mgr.GetFieldIndexer().IndexField(ctx, kind, issuerIndex, func(object client.Object) []string {
		var keys []string
		for _, name := range issuers(object.(Object)) {
			keys = append(keys, name.String())
		}
		if ca, ok := object.(*v1.CertificateAuthority); ok {
			for _, name := range issuerref.Former(ca) {
				keys = append(keys, formerPrefix+name.String())
			}
		}
		return keys
	})
}

// IssuedBy selects what is directly below an authority.
func IssuedBy(authority types.NamespacedName) client.ListOption {
	return client.MatchingFields{issuerIndex: authority.String()}
}

// FormerlyIssuedBy selects the authorities that have left one, and still pass on
// its roots and CRLs.
func FormerlyIssuedBy(authority types.NamespacedName) client.ListOption {
	return client.MatchingFields{issuerIndex: formerPrefix + authority.String()}
}

// IndexBySource lets a kind be queried with [Using].
func IndexBySource[Object client.Object](ctx context.Context, mgr manager.Manager, kind Object, sources func(Object) []source.Ref) error {
	return mgr.GetFieldIndexer().IndexField(ctx, kind, sourceIndex, func(object client.Object) []string {
		var keys []string
		for _, ref := range sources(object.(Object)) {
			keys = append(keys, sourceKey(ref))
		}
		return keys
	})
}

// Using selects the objects that write or read a Secret or ConfigMap.
func Using(ref source.Ref) client.ListOption {
	return client.MatchingFields{sourceIndex: sourceKey(ref)}
}

func sourceKey(ref source.Ref) string { return ref.Kind + "/" + ref.Name.String() }
