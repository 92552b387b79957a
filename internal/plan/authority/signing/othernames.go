package signing

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/othername"
	"certwright.io/certwright/pkg/issuer"
)

// offeredNames returns the patterns of a template, and of those that it is based on.
// The template is one that [findTemplate] has found.
func offeredNames(custom []v1.Template, name string) ([]othername.Name, error) {
	i := slices.IndexFunc(custom, func(t v1.Template) bool { return t.Name == name })
	if i < 0 {
		return nil, nil
	}
	offered, err := offeredNames(custom, cmp.Or(custom[i].Template, issuer.Server))
	if err != nil || custom[i].OtherNames == nil {
		return offered, err
	}
	for j, text := range *custom[i].OtherNames {
		pattern, err := othername.Parse(text.OID, text.UTF8Value)
		if err != nil {
			return nil, fmt.Errorf("templates[%d].otherNames[%d].%w", i, j, err)
		}
		fixed, _ := cutWildcard(pattern.Value)
		if strings.ContainsAny(strings.ReplaceAll(fixed, namespaceVariable, ""), "*{}") {
			return nil, fmt.Errorf("templates[%d].otherNames[%d].utf8Value: %q is no pattern; write * only for the whole value or before its @, and no variable but %s", i, j, pattern.Value, namespaceVariable)
		}
		offered = append(offered, pattern)
	}
	return offered, nil
}

const namespaceVariable = "{namespace}"

func cutWildcard(pattern string) (fixed string, hasWildcard bool) {
	if pattern == "*" || strings.HasPrefix(pattern, "*@") {
		return pattern[1:], true
	}
	return pattern, false
}

func matchesOffer(pattern, name othername.Name, namespace string) bool {
	fixed, hasWildcard := cutWildcard(strings.ReplaceAll(pattern.Value, namespaceVariable, namespace))
	rest, hasSuffix := strings.CutSuffix(name.Value, fixed)
	switch {
	case !pattern.OID.Equal(name.OID), !hasSuffix:
		return false
	case !hasWildcard:
		return rest == ""
	}
	// Readers differ on which of two @ ends the user's name.
	return fixed == "" || rest != "" && !strings.Contains(rest, "@")
}

// offeredOf returns the other names of a spec that its template offers. An invalid offer, which
// the authority reports, allows no name.
func (ca *Issuer) offeredOf(spec Spec) [][]byte {
	patterns, _ := offeredNames(ca.Spec().Templates, spec.Template)
	return slices.DeleteFunc(slices.Clone(spec.Request.Names.Other), func(der []byte) bool {
		name, isText := othername.FromDER(der)
		return !isText || !slices.ContainsFunc(patterns, func(p othername.Name) bool { return matchesOffer(p, name, spec.Namespace) })
	})
}
