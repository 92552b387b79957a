package manifest

import (
	"fmt"
	"sync"

	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	structural "k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
	"sigs.k8s.io/yaml"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/config/crd"
)

// A schema is one CRD, compiled as an API server compiles it.
type schema struct {
	structure *structural.Structural
	openAPI   validation.SchemaValidator
	rules     *cel.Validator
}

// schemas are compiled on first use, since CEL is slow to start.
var schemas = map[string]func() *schema{
	v1.KindCertificateAuthority: embedded("certificateauthorities"),
	v1.KindCertificateRequest:   embedded("certificaterequests"),
	v1.KindHMACKey:              embedded("hmackeys"),
}

// New returns an empty object of one of Certwright's kinds, or nil for another.
func New(kind string) Object {
	switch kind {
	case v1.KindCertificateAuthority:
		return &v1.CertificateAuthority{}
	case v1.KindCertificateRequest:
		return &v1.CertificateRequest{}
	case v1.KindHMACKey:
		return &v1.HMACKey{}
	}
	return nil
}

func embedded(plural string) func() *schema {
	return sync.OnceValue(func() *schema {
		s, err := compile("bases/" + v1.GroupVersion.Group + "_" + plural + ".yaml")
		if err != nil {
			panic(fmt.Errorf("the embedded CRD of %s: %w", plural, err))
		}
		return s
	})
}

func compile(file string) (*schema, error) {
	data, err := crd.Files.ReadFile(file)
	if err != nil {
		return nil, err
	}
	var definition apiextensionsv1.CustomResourceDefinition
	if err := yaml.Unmarshal(data, &definition); err != nil {
		return nil, err
	}
	var props apiextensions.JSONSchemaProps
	if err := apiextensionsv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(definition.Spec.Versions[0].Schema.OpenAPIV3Schema, &props, nil); err != nil {
		return nil, err
	}
	s := &schema{}
	s.structure, err = structural.NewStructural(&props)
	if err != nil {
		return nil, err
	}
	s.rules = cel.NewValidator(s.structure, true, celconfig.PerCallLimit)
	s.openAPI, _, err = validation.NewSchemaValidator(&props)
	return s, err
}
