package rotate

import (
	"context"
	"fmt"
	"slices"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/resource"
)

// A listing is the authorities and requests that the user may list.
type listing struct {
	authorities []*Object
	requests    []*Object
	children    map[types.NamespacedName][]*Object
	leftOut     []string
}

// readHierarchy makes do with one namespace if the others are forbidden.
func readHierarchy(ctx context.Context, c client.Reader, namespace string) (*listing, error) {
	h := &listing{children: map[types.NamespacedName][]*Object{}}
	var authorities v1.CertificateAuthorityList
	if err := h.list(ctx, c, authorityKind, &authorities, namespace); err != nil {
		return nil, err
	}
	var requests v1.CertificateRequestList
	if err := h.list(ctx, c, requestKind, &requests, namespace); err != nil {
		return nil, err
	}
	for i := range authorities.Items {
		h.add(newObject(&authorities.Items[i]))
	}
	for i := range requests.Items {
		h.add(newObject(&requests.Items[i]))
	}
	return h, nil
}

func (h *listing) list(ctx context.Context, c client.Reader, k kind, into client.ObjectList, namespace string) error {
	err := c.List(ctx, into)
	if apierrors.IsForbidden(err) {
		err = c.List(ctx, into, client.InNamespace(namespace))
		if apierrors.IsForbidden(err) {
			h.leftOut = append(h.leftOut, "every "+k.name)
			return nil
		}
		h.leftOut = append(h.leftOut, "every "+k.name+" outside namespace "+namespace)
	}
	if err != nil {
		return fmt.Errorf("listing every %s: %w", k.name, err)
	}
	return nil
}

func (h *listing) add(o *Object) {
	if o.authority != nil {
		h.authorities = append(h.authorities, o)
	} else {
		h.requests = append(h.requests, o)
	}
	for _, issuer := range resource.Of(o.stored).Node().Issuers {
		h.children[issuer] = append(h.children[issuer], o)
	}
}

// A member is an object that a rotation reaches.
type member struct {
	*Object
	// through is the authority that passes the change on. It is nil for the first.
	through *member
}

// descend returns some members and all below them, each after the one that it is
// reached through. It skips those in visited, and adds the rest, so a circle ends.
func (h *listing) descend(tops []*member, visited map[types.UID]bool) []*member {
	var all []*member
	for queue := slices.Clone(tops); len(queue) > 0; queue = queue[1:] {
		m := queue[0]
		if visited[m.stored.GetUID()] {
			continue
		}
		visited[m.stored.GetUID()] = true
		all = append(all, m)
		if m.authority == nil {
			continue
		}
		for _, child := range h.children[m.name()] {
			queue = append(queue, &member{Object: child, through: m})
		}
	}
	return all
}

// trusting returns the authorities that name one of some members in
// spec.additionalRoots. Whoever names those in turn gets only their own roots.
func (h *listing) trusting(members []*member) []*member {
	named := map[types.NamespacedName]*member{}
	for _, m := range members {
		if m.authority != nil {
			named[m.name()] = m
		}
	}
	var found []*member
	for _, o := range h.authorities {
		for _, source := range o.authority.Spec.AdditionalRoots {
			if source.AuthorityRef == nil {
				continue
			}
			ref := v1.IssuerReference(*source.AuthorityRef)
			if m := named[hierarchy.IssuerName(o.name().Namespace, &ref)]; m != nil {
				found = append(found, &member{Object: o, through: m})
			}
		}
	}
	return found
}
