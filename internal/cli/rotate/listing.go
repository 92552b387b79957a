package rotate

import (
	"context"
	"fmt"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/resource"
)

// A listing is the hierarchy around a rotating object, as far as the user may list it.
type listing struct {
	// others has every authority and request but the rotating object.
	others map[hierarchy.ID]Object
	// scope is the part of the hierarchy that one phase of the rotation reaches.
	scope   hierarchy.Scope
	leftOut LeftOut
}

// list reads the hierarchy around the object. It makes do with the object's namespace if
// the others are forbidden. Only an authority has dependants, so for another kind the
// listing is empty.
func (o Object) list(ctx context.Context, c client.Reader, phase v1.Phase) (listing, error) {
	l := listing{others: map[hierarchy.ID]Object{}}
	if o.Authority == nil {
		return l, nil
	}
	var nodes []hierarchy.Node
	add := func(object resource.Object) error {
		if other := resource.Of(object); other.ID != o.ID {
			l.others[other.ID] = Object{other}
			node := other.Node()
			// The operator waits for any authority that has no status yet, in case it is
			// a dependant. That chance is no reason to name the authority to the user.
			node.Unplaced = false
			nodes = append(nodes, node)
		}
		return nil
	}
	for _, kind := range []struct {
		name string
		list client.ObjectList
	}{
		{v1.KindCertificateAuthority, &v1.CertificateAuthorityList{}},
		{v1.KindCertificateRequest, &v1.CertificateRequestList{}},
	} {
		err := cli.Each(ctx, c, kind.list, add)
		if apierrors.IsForbidden(err) {
			err = cli.Each(ctx, c, kind.list, add, client.InNamespace(o.GetNamespace()))
			if err == nil {
				l.leftOut = append(l.leftOut, "every "+kind.name+" outside namespace "+o.GetNamespace())
			}
		}
		if err := l.leftOut.note(err, "every "+kind.name); err != nil {
			return l, err
		}
	}
	l.scope = hierarchy.GraphOf(nodes).Scope(hierarchy.Change{Authority: o.ID.Name, Phase: phase})
	return l, nil
}

// LeftOut describes the objects that the user may not list.
type LeftOut []string

// note takes the outcome of listing some objects. If the list was forbidden, note adds
// their description. It returns any other error.
func (l *LeftOut) note(err error, objects string) error {
	switch {
	case apierrors.IsForbidden(err):
		*l = append(*l, objects)
	case err != nil:
		return fmt.Errorf("listing %s: %w", objects, err)
	}
	return nil
}
