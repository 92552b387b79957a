package manifest

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/objectmeta"
	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"
	kjson "sigs.k8s.io/json"
)

// The core kinds that Certwright's refer to.
const (
	kindSecret    = "Secret"
	kindConfigMap = "ConfigMap"
	kindNamespace = "Namespace"
)

// newCore is [New] for the core kinds.
func newCore(kind string) Object {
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

// admitCore is [admit] for the core kinds.
func admitCore(u *unstructured.Unstructured, namespace string) []error {
	var errs field.ErrorList
	// The data may be long, and needs no second look.
	rest := maps.Clone(u.Object)
	check := func(section string, encoded bool) {
		if values, ok := rest[section].(map[string]any); ok {
			errs = append(errs, checkData(section, values, encoded)...)
			delete(rest, section)
		}
	}
	validName := apivalidation.NameIsDNSSubdomain
	switch u.GetKind() {
	case kindSecret:
		check("data", true)
		check("stringData", false)
	case kindConfigMap:
		check("binaryData", true)
		check("data", false)
	case kindNamespace:
		validName = apivalidation.ValidateNamespaceName
		namespace = ""
		u.SetNamespace("")
	}
	if len(errs) > 0 {
		return explain(errs)
	}

	data, err := json.Marshal(rest)
	if err != nil {
		return []error{err}
	}
	object := newCore(u.GetKind())
	faults, err := kjson.UnmarshalStrict(data, object)
	if err != nil {
		return []error{err}
	}
	meta := declared(object, namespace)
	if err := objectmeta.SetObjectMeta(u.Object, meta); err != nil {
		return []error{err}
	}
	errs = apivalidation.ValidateObjectMeta(meta, namespace != "", validName, field.NewPath("metadata"))
	return append(faults, explain(errs)...)
}

// checkData names the key at fault, which the JSON decoder would not.
func checkData(section string, values map[string]any, encoded bool) (errs field.ErrorList) {
	for _, key := range slices.Sorted(maps.Keys(values)) {
		path := field.NewPath(section).Key(key)
		for _, message := range validation.IsConfigMapKey(key) {
			errs = append(errs, field.Invalid(field.NewPath(section), key, message))
		}
		text, isText := values[key].(string)
		if !isText && values[key] != nil {
			errs = append(errs, field.Invalid(path, nil, "must be text; put it in quotes"))
		} else if encoded && !isBase64(text) {
			errs = append(errs, field.Invalid(path, nil, "must be base64; plain text goes in a Secret's stringData or a ConfigMap's data"))
		}
	}
	return errs
}

// isBase64 decodes a piece at a time, so that a long value gets no second copy.
func isBase64(text string) bool {
	_, err := io.Copy(io.Discard, base64.NewDecoder(base64.StdEncoding, strings.NewReader(text)))
	// Padding at the end of a piece gets past the decoder.
	return err == nil && !strings.Contains(strings.TrimRight(text, "=\r\n"), "=")
}

// completeSecret does what an API server does before it stores one.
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
