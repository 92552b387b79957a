package manifest

import (
	"sync"

	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	structural "k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	utilruntime "k8s.io/apimachinery/pkg/util/runtime"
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

func embedded(plural string) func() *schema {
	return sync.OnceValue(func() *schema { return compile("bases/" + v1.GroupVersion.Group + "_" + plural + ".yaml") })
}

// compile panics on a fault, since the CRDs are part of the program.
func compile(file string) *schema {
	data, err := crd.Files.ReadFile(file)
	utilruntime.Must(err)
	var definition apiextensionsv1.CustomResourceDefinition
	utilruntime.Must(yaml.Unmarshal(data, &definition))
	var props apiextensions.JSONSchemaProps
	utilruntime.Must(apiextensionsv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(definition.Spec.Versions[0].Schema.OpenAPIV3Schema, &props, nil))
	structure, err := structural.NewStructural(&props)
	utilruntime.Must(err)
	openAPI, _, err := validation.NewSchemaValidator(&props)
	utilruntime.Must(err)
	return &schema{structure: structure, openAPI: openAPI, rules: cel.NewValidator(structure, true, celconfig.PerCallLimit)}
}
