// Package crds records CustomResourceDefinitions, and finds breaks of them.
package crds

import (
	"fmt"
	"os"
	"path/filepath"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"sigs.k8s.io/yaml"
)

type (
	definition = apiextensionsv1.CustomResourceDefinition
	version    = apiextensionsv1.CustomResourceDefinitionVersion
	schema     = apiextensionsv1.JSONSchemaProps
)

// Definitions are the CRDs of one commit.
type Definitions []definition

// Load reads the CRDs in dir, which are named <group>_<plural>.yaml.
func Load(dir string) (Definitions, error) {
	files, err := filepath.Glob(filepath.Join(dir, "*_*.yaml"))
	if err != nil {
		return nil, err
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%s holds no CRD; restore it from git", dir)
	}
	definitions := make(Definitions, len(files))
	for i, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			return nil, err
		}
		// Strict, since a keyword that these types lack would go unchecked.
		if err := yaml.UnmarshalStrict(data, &definitions[i]); err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
	}
	return definitions, nil
}

// Record writes the CRDs to dir, less their prose. The accepted changes are
// then part of the record, so it empties their list.
func (d Definitions) Record(dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for _, original := range d {
		crd := original.DeepCopy()
		crd.Annotations = nil
		for _, v := range crd.Spec.Versions {
			dropProse(v.Schema.OpenAPIV3Schema)
		}
		data, err := yaml.Marshal(crd)
		if err != nil {
			return err
		}
		file := filepath.Join(dir, crd.Spec.Group+"_"+crd.Spec.Names.Plural+".yaml")
		if err := os.WriteFile(file, append([]byte("# Recorded by \"make record-release\". Do not edit.\n"), data...), 0o644); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(dir, acceptedFile), []byte(acceptedHeader), 0o644)
}

func dropProse(s *schema) {
	if s == nil {
		return
	}
	s.Description = ""
	for i, rule := range s.XValidations {
		s.XValidations[i] = apiextensionsv1.ValidationRule{Rule: rule.Rule, OptionalOldSelf: rule.OptionalOldSelf}
	}
	for name, property := range s.Properties {
		dropProse(&property)
		s.Properties[name] = property
	}
	dropProse(itemsOf(s))
	dropProse(valuesOf(s))
}
