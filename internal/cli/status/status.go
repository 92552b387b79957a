// Package status is "certwright status": who signs what, and how each object
// stands, from the statuses alone. It reads no Secret.
package status

import (
	"context"
	"fmt"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

// A Listing is the objects of Certwright's three kinds.
type Listing struct {
	authorities v1.CertificateAuthorityList
	requests    v1.CertificateRequestList
	hmacKeys    v1.HMACKeyList
	// Forbidden has an error for each kind that the user may not list. Seeing
	// authorities is often a grant apart, and the rest is still of use.
	Forbidden []error
}

// List reads a namespace, or all of them if it is empty.
func List(ctx context.Context, c client.Reader, namespace string) (*Listing, error) {
	l := &Listing{}
	lists := []client.ObjectList{&l.authorities, &l.requests, &l.hmacKeys}
	for _, list := range lists {
		err := c.List(ctx, list, client.InNamespace(namespace))
		switch {
		case apierrors.IsForbidden(err):
			l.Forbidden = append(l.Forbidden, err)
		case err != nil:
			return nil, fmt.Errorf("reading the cluster: %w", err)
		}
	}
	if len(l.Forbidden) == len(lists) {
		return nil, fmt.Errorf("%w; name a namespace that you may read with --namespace", l.Forbidden[0])
	}
	return l, nil
}

// Tree returns a table with every object under its issuer.
func (l *Listing) Tree(now time.Time) string {
	var entries []*entry
	for i := range l.authorities.Items {
		entries = append(entries, authorityEntry(&l.authorities.Items[i]))
	}
	for i := range l.requests.Items {
		entries = append(entries, requestEntry(&l.requests.Items[i]))
	}
	for i := range l.hmacKeys.Items {
		entries = append(entries, hmacKeyEntry(&l.hmacKeys.Items[i]))
	}
	return drawTree(entries, now)
}
