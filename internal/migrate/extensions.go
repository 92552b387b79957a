package migrate

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/issuer"
)

var keyUsages = map[string]string{
	"signing": "digitalSignature", "digital signature": "digitalSignature", "content commitment": "contentCommitment",
	"key encipherment": "keyEncipherment", "data encipherment": "dataEncipherment", "key agreement": "keyAgreement",
	"cert sign": "keyCertSign", "crl sign": "cRLSign", "encipher only": "encipherOnly", "decipher only": "decipherOnly",
}

var extendedKeyUsages = map[string]string{
	"any": "any", "server auth": "serverAuth", "client auth": "clientAuth", "code signing": "codeSigning",
	"email protection": "emailProtection", "s/mime": "emailProtection", "timestamping": "timeStamping", "ocsp signing": "OCSPSigning",
	"ipsec end system": "1.3.6.1.5.5.7.3.5", "ipsec tunnel": "1.3.6.1.5.5.7.3.6", "ipsec user": "1.3.6.1.5.5.7.3.7",
	"microsoft sgc": "1.3.6.1.4.1.311.10.3.3", "netscape sgc": "2.16.840.1.113730.4.1",
}

// extensions returns how cert-manager's certificate differs from the default
// template's, or nil if it does not.
func (c *certificate) extensions() (*v1.Extensions, error) {
	e := c.issuer.locations()
	var err error
	e.KeyUsage, e.ExtendedKeyUsage, err = c.usages()
	if err != nil {
		return nil, err
	}
	// Whether a CN stands for a host depends on these usages. A CA's never does.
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
				c.entry.note("spec.nameConstraints.critical: they are always critical, as RFC 5280 §4.2.1.10 demands")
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

// usages returns sorted lists, which are never nil: cert-manager leaves out an
// extension of which spec.usages names nothing, and so does an empty list.
func (c *certificate) usages() (key, extended []string, err error) {
	key, extended = []string{}, []string{}
	if c.Spec.IsCA {
		key = append(key, "keyCertSign")
	}
	if len(c.Spec.Usages) == 0 {
		key = append(key, "digitalSignature", "keyEncipherment")
	}
	for i, usage := range c.Spec.Usages {
		switch name := keyUsages[usage]; {
		case extendedKeyUsages[usage] != "":
			extended = append(extended, extendedKeyUsages[usage])
		case name == "":
			return nil, nil, fmt.Errorf("spec.usages[%d]: %q is not one of cert-manager's usages", i, usage)
		case name == "keyCertSign" && !c.Spec.IsCA:
			c.entry.note("spec.usages[%d]: %q is not carried over, since only a CA may have it", i, usage)
		case strings.HasSuffix(name, "Encipherment") && !strings.HasPrefix(string(c.algorithm), "RSA"):
			c.entry.note("spec.usages[%d]: %q is not carried over, since only an RSA key may have it (RFC 8813)", i, usage)
		default:
			key = append(key, name)
		}
	}
	slices.Sort(key)
	slices.Sort(extended)
	return slices.Compact(key), slices.Compact(extended), nil
}
