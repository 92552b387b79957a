// Package trustcopy keeps the ConfigMaps, Secrets and ClusterTrustBundles that
// hold a copy of an authority's ca.crt: which objects are such copies, and how
// each kind is written. Package engine says where they belong.
package trustcopy

import (
	"context"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/plan/managed"
)

const (
	// deletionAnnotation is, on a copy, the authority's deletionPolicy, for when it is gone.
	deletionAnnotation = "certwright.io/deletion-policy"
	// placeAnnotation is the "<namespace>/<name>" that a copy was written to. A copy
	// from an earlier release has none.
	placeAnnotation = "certwright.io/trust-copy-at"
)

// A Client reads and writes copies.
type Client struct {
	store *store.Store
	now   func() time.Time
	// byOrigin finds the copies of each kind by "<namespace>/<authority>".
	byOrigin []*store.Index[client.Object]
	// byTarget finds authorities by a [targetKey], or by [hasSelector].
	byTarget *store.Index[*v1.CertificateAuthority]
}

// NewClient returns a client that reads and writes through a store. It must be called before the
// manager starts.
func NewClient(ctx context.Context, s *store.Store, now func() time.Time) (*Client, error) {
	c := &Client{store: s, now: now}
	for _, kind := range s.FileKinds() {
		index, err := store.NewIndex(ctx, s, kind, originKeys)
		if err != nil {
			return nil, err
		}
		c.byOrigin = append(c.byOrigin, index)
	}
	var err error
	c.byTarget, err = store.NewIndex(ctx, s, &v1.CertificateAuthority{}, targetKeys)
	return c, err
}

// IsRetained reports whether a copy stays when its authority is deleted.
func IsRetained(object client.Object) bool {
	return object.GetAnnotations()[deletionAnnotation] != string(v1.Delete)
}

// IsDuplicate reports whether an object has the marks of a copy that is somewhere
// else. Whoever put it here owns it.
func IsDuplicate(object client.Object) bool {
	_, isMarked := managed.CopyOf(object)
	place := object.GetAnnotations()[placeAnnotation]
	return isMarked && place != "" && place != placeOf(object)
}

func placeOf(object client.Object) string { return client.ObjectKeyFromObject(object).String() }

// Existing returns an authority's copies, from the cache, without their duplicates.
func (c *Client) Existing(authority types.NamespacedName) []client.Object {
	var copies []client.Object
	for _, index := range c.byOrigin {
		copies = append(copies, index.Find(authority.String())...)
	}
	return slices.DeleteFunc(copies, IsDuplicate)
}
