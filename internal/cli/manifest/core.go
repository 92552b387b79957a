package manifest

import (
	"cmp"
	"encoding/base64"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"certwright.io/certwright/internal/resource"
)

// Certwright's objects refer to objects of these core kinds.
const (
	kindSecret    = "Secret"
	kindConfigMap = "ConfigMap"
	kindNamespace = "Namespace"
)

// newCore returns an empty object of one of those kinds, or nil for another kind.
func newCore(kind string) resource.Object {
	switch kind {
	case kindSecret:
		return &corev1.Secret{}
	case kindConfigMap:
		return &corev1.ConfigMap{}
	case kindNamespace:
		return &corev1.Namespace{}
	}
	return nil
}

// dataFields lists the fields in which each core kind holds data.
var dataFields = map[string][]struct {
	name     string
	isBase64 bool
}{
	kindSecret:    {{"data", true}, {"stringData", false}},
	kindConfigMap: {{"binaryData", true}, {"data", false}},
}

// checkData validates the keys and values of a Secret or a ConfigMap. Its errors name the
// key at fault, which the JSON decoder's would not.
func checkData(u *unstructured.Unstructured) (errs field.ErrorList) {
	for _, f := range dataFields[u.GetKind()] {
		path := field.NewPath(f.name)
		values, _ := u.Object[f.name].(map[string]any)
		for _, key := range slices.Sorted(maps.Keys(values)) {
			for _, message := range validation.IsConfigMapKey(key) {
				errs = append(errs, field.Invalid(path, key, message))
			}
			text, isText := values[key].(string)
			if !isText && values[key] != nil {
				errs = append(errs, field.Invalid(path.Key(key), nil, "must be text; put it in quotes"))
			} else if _, err := base64.StdEncoding.DecodeString(text); f.isBase64 && err != nil {
				errs = append(errs, field.Invalid(path.Key(key), nil, "must be base64; plain text goes in a Secret's stringData or a ConfigMap's data"))
			}
		}
	}
	return errs
}

// completeSecret sets a Secret's default type and merges its stringData into its data,
// as an API server does.
func completeSecret(secret *corev1.Secret) {
	secret.Type = cmp.Or(secret.Type, corev1.SecretTypeOpaque)
	if secret.Data == nil {
		secret.Data = map[string][]byte{}
	}
	for key, value := range secret.StringData {
		secret.Data[key] = []byte(value)
	}
	secret.StringData = nil
}
