package signing

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/issuer"
)

// applyTemplate returns the spec's request with its template and overrides.
// ca is nil for a self-signed certificate, which has only the built-in templates.
func applyTemplate(spec Spec, overrides issuer.Overrides, ca *Issuer) (issuer.Request, error) {
	var custom []v1.Template
	if ca != nil {
		custom = ca.Spec().Templates
	}
	base, err := findTemplate(custom, spec.Template)
	if err != nil {
		return issuer.Request{}, plan.Problemf(v1.ReasonInvalidSpec, "spec.template: %v", err)
	}
	request := spec.Request
	request.Template, err = base.With(overrides)
	if err != nil {
		return issuer.Request{}, plan.InvalidSpec(err)
	}
	request, err = request.Resolve()
	if err != nil {
		return issuer.Request{}, plan.InvalidSpec(err)
	}
	return request, nil
}

// findTemplate resolves a name among an authority's templates and the built-in
// ones. via holds the names that led here, to catch a circle.
func findTemplate(custom []v1.Template, name string, via ...string) (issuer.Template, error) {
	i := slices.IndexFunc(custom, func(t v1.Template) bool { return t.Name == name })
	if i < 0 {
		t, err := issuer.Builtin(name)
		if err != nil && len(custom) > 0 {
			names := make([]string, len(custom))
			for i, t := range custom {
				names[i] = t.Name
			}
			err = fmt.Errorf("%w, or one of the issuer's: %s", err, strings.Join(names, ", "))
		}
		return t, err
	}
	if slices.Contains(via, name) {
		return issuer.Template{}, fmt.Errorf("%q is based on itself; start from a built-in template", name)
	}
	t, err := findTemplate(custom, cmp.Or(custom[i].Template, issuer.Server), append(via, name)...)
	if err != nil {
		return t, fmt.Errorf("templates[%d].template: %w", i, err)
	}
	overrides, err := parseOverrides(custom[i].Overrides)
	if err == nil {
		t, err = t.With(overrides)
	}
	if err != nil {
		return t, fmt.Errorf("templates[%d].%w", i, err)
	}
	return t, nil
}
