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
	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/resource"
)

var shortNames = map[string]string{v1.KindCertificateAuthority: "cwca", v1.KindCertificateRequest: "cwcr", v1.KindHMACKey: "cwhk"}

// Find returns the one object that has a name. kindFlag is the value of --kind,
// and may be empty.
func Find(ctx context.Context, c client.Reader, name types.NamespacedName, kindFlag string) (Object, error) {
	kinds := slices.DeleteFunc(slices.Clone(resource.Kinds), func(kind string) bool {
		return kindFlag != "" && !strings.EqualFold(kindFlag, kind) && !strings.EqualFold(kindFlag, shortNames[kind])
	})
	if len(kinds) == 0 {
		return Object{}, fmt.Errorf("--kind: %q is not a kind; use %s, or cwca, cwcr or cwhk for short", kindFlag, anyOf(resource.Kinds))
	}
	var found Object
	var foundKinds []string
	var forbidden error
	for _, kind := range kinds {
		r, err := cli.Get(ctx, c, hierarchy.ID{Kind: kind, Name: name})
		switch {
		case err == nil:
			found = Object{r}
			foundKinds = append(foundKinds, kind)
		case apierrors.IsForbidden(err):
			// A tenant may often read its requests, and no authority.
			forbidden = errors.Join(forbidden, err)
		case !apierrors.IsNotFound(err):
			return Object{}, fmt.Errorf("reading %s %s: %w", kind, name, err)
		}
	}
	switch {
	case len(foundKinds) == 1:
		return found, nil
	case len(foundKinds) > 1:
		return Object{}, fmt.Errorf("%s names more than one object; choose with --kind %s", name, anyOf(foundKinds))
	case forbidden != nil:
		return Object{}, fmt.Errorf("nothing that you may read is named %s; check the name, or ask for access\n%w", name, forbidden)
	}
	return Object{}, fmt.Errorf("there is no %s %s; check the name and --namespace against \"certwright status\"", anyOf(kinds), name)
}

func anyOf(kinds []string) string { return strings.Join(kinds, " or ") }
