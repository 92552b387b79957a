// Package status is "certwright status". It shows who signs what, and how each object
// stands, from the objects' statuses alone. It reads no Secret.
package status

import (
	"context"
	"fmt"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/resource"
)

// Tree returns a table of the objects in a namespace, or in all namespaces if the name is
// empty. Each object is below the issuer that its spec names.
//
// forbidden has an error for each kind that the user may not list. A user often may not
// see authorities, and the other kinds are still of use.
func Tree(ctx context.Context, c client.Reader, namespace string, now time.Time) (_ string, forbidden []error, _ error) {
	var entries []*entry
	add := func(object resource.Object) error {
		entries = append(entries, newEntry(resource.Of(object), now))
		return nil
	}
	lists := []client.ObjectList{&v1.CertificateAuthorityList{}, &v1.CertificateRequestList{}, &v1.HMACKeyList{}}
	for _, list := range lists {
		err := cli.Each(ctx, c, list, add, client.InNamespace(namespace))
		switch {
		case apierrors.IsForbidden(err):
			forbidden = append(forbidden, err)
		case err != nil:
			return "", nil, fmt.Errorf("reading the cluster: %w", err)
		}
	}
	if len(forbidden) == len(lists) {
		return "", nil, fmt.Errorf("%w; name a namespace that you may read with --namespace", forbidden[0])
	}
	return drawTree(entries, now), forbidden, nil
}
