package migrate

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	certificatesv1 "k8s.io/api/certificates/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/clustersigner"
	"certwright.io/certwright/pkg/issuer"
)

// extensions returns how cert-manager's certificate differs from the default
// template's, or nil if it does not.
func (c *certificate) extensions() (*v1.Extensions, error) {
	e := c.issuer.locations()
	var err error
	e.KeyUsage, e.ExtendedKeyUsage, err = c.usages()
	if err != nil {
		return nil, err
	}
	// Whether a CN stands for a host depends on these usages. A CA's CN never does.
	purposes := e.ExtendedKeyUsage
	if c.Spec.IsCA {
		purposes = []string{"clientAuth"}
	}
	c.request.Template, err = c.request.Template.With(issuer.Overrides{Extensions: issuer.Extensions{ExtendedKeyUsage: purposes}})
	if err != nil {
		return nil, err
	}

	constraints := c.Spec.NameConstraints
	if c.Spec.IsCA {
		e.BasicConstraints = &v1.BasicConstraints{PathLen: new(int32(-1))}
		if constraints != nil {
			e.NameConstraints = &v1.NameConstraints{Permitted: (*v1.Subtrees)(constraints.Permitted), Excluded: (*v1.Subtrees)(constraints.Excluded)}
			if !constraints.Critical {
				e.Critical = &v1.Critical{NameConstraints: new(false)}
			}
		}
		return &e, nil
	}
	if constraints != nil {
		c.entry.note("spec.nameConstraints: not carried over, since only a CA has them")
	}
	if slices.Equal(e.KeyUsage, []string{"digitalSignature", "keyEncipherment"}) {
		e.KeyUsage = nil
	}
	if slices.Equal(e.ExtendedKeyUsage, []string{"clientAuth", "serverAuth"}) {
		e.ExtendedKeyUsage = nil
	}
	if reflect.ValueOf(e).IsZero() {
		return nil, nil
	}
	return &e, nil
}

// usages returns the key usages and the extended key usages, sorted. Neither list is nil.
// cert-manager leaves out an extension if spec.usages names none of its usages, and an
// empty list makes Certwright do the same.
func (c *certificate) usages() (key, extended []string, err error) {
	key, extended = []string{}, []string{}
	if c.Spec.IsCA {
		key = append(key, "keyCertSign")
	}
	if len(c.Spec.Usages) == 0 {
		key = append(key, "digitalSignature", "keyEncipherment")
	}
	for i, text := range c.Spec.Usages {
		asked := certificatesv1.KeyUsage(text)
		switch name := clustersigner.KeyUsage(asked); {
		case clustersigner.ExtendedKeyUsage(asked) != "":
			extended = append(extended, clustersigner.ExtendedKeyUsage(asked))
		case name == "":
			return nil, nil, fmt.Errorf("spec.usages[%d]: %q is not one of cert-manager's usages", i, asked)
		case name == "keyCertSign" && !c.Spec.IsCA:
			c.entry.note("spec.usages[%d]: %q is not carried over, since only a CA may have it", i, asked)
		case strings.HasSuffix(name, "Encipherment") && !strings.HasPrefix(string(c.algorithm), "RSA"):
			c.entry.note("spec.usages[%d]: %q is not carried over, since only an RSA key may have it (RFC 8813)", i, asked)
		default:
			key = append(key, name)
		}
	}
	slices.Sort(key)
	slices.Sort(extended)
	return slices.Compact(key), slices.Compact(extended), nil
}
