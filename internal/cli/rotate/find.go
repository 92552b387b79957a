package rotate

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

type kind struct {
	name, shortName string
	empty           func() client.Object
}

var (
	authorityKind = kind{v1.KindCertificateAuthority, "cwca", func() client.Object { return &v1.CertificateAuthority{} }}
	requestKind   = kind{v1.KindCertificateRequest, "cwcr", func() client.Object { return &v1.CertificateRequest{} }}
	hmacKeyKind   = kind{v1.KindHMACKey, "cwhk", func() client.Object { return &v1.HMACKey{} }}
)

func (k kind) get(ctx context.Context, c client.Reader, name types.NamespacedName) (*Object, error) {
	stored := k.empty()
	if err := c.Get(ctx, name, stored); err != nil {
		return nil, err
	}
	return newObject(stored), nil
}

// Find returns the one object that has a name. kindName is the value of --kind,
// and may be empty.
func Find(ctx context.Context, c client.Reader, name types.NamespacedName, kindName string) (*Object, error) {
	kinds, err := kindsNamed(kindName)
	if err != nil {
		return nil, err
	}
	var found []*Object
	var forbidden error
	for _, k := range kinds {
		o, err := k.get(ctx, c, name)
		switch {
		case err == nil:
			found = append(found, o)
		case apierrors.IsForbidden(err):
			// A tenant may often read its requests, and no authority.
			forbidden = errors.Join(forbidden, err)
		case !apierrors.IsNotFound(err):
			return nil, fmt.Errorf("reading %s %s: %w", k.name, name, err)
		}
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		var foundKinds []kind
		for _, o := range found {
			foundKinds = append(foundKinds, o.kind)
		}
		return nil, fmt.Errorf("%s names more than one object; choose with --kind %s", name, anyOf(foundKinds))
	case forbidden != nil:
		return nil, fmt.Errorf("nothing that you may read is named %s; check the name, or ask for access\n%w", name, forbidden)
	}
	return nil, fmt.Errorf("there is no %s %s; check the name and --namespace against \"certwright status\"", anyOf(kinds), name)
}

func kindsNamed(text string) ([]kind, error) {
	all := []kind{authorityKind, requestKind, hmacKeyKind}
	if text == "" {
		return all, nil
	}
	i := slices.IndexFunc(all, func(k kind) bool {
		return strings.EqualFold(text, k.name) || strings.EqualFold(text, k.shortName)
	})
	if i < 0 {
		return nil, fmt.Errorf("--kind: %q is not a kind; use %s, or cwca, cwcr or cwhk for short", text, anyOf(all))
	}
	return all[i : i+1], nil
}

func anyOf(kinds []kind) string {
	var names []string
	for _, k := range kinds {
		names = append(names, k.name)
	}
	return strings.Join(names, " or ")
}
