package manifest

import (
	"encoding/base64"
	"encoding/json"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"
	kjson "sigs.k8s.io/json"
)

// admitCore reads the core kinds that Certwright's refer to. For any other it
// returns nothing.
func admitCore(u *unstructured.Unstructured, namespace string) (Object, []error) {
	var object Object
	var meta *metav1.ObjectMeta
	var errs field.ErrorList
	validName := apivalidation.NameIsDNSSubdomain
	switch u.GetKind() {
	case "Secret":
		secret := &corev1.Secret{Type: corev1.SecretTypeOpaque}
		object = secret
		meta = &secret.ObjectMeta
		errs = append(checkData(u, "data", true), checkData(u, "stringData", false)...)
	case "ConfigMap":
		configMap := &corev1.ConfigMap{}
		object = configMap
		meta = &configMap.ObjectMeta
		errs = append(checkData(u, "binaryData", true), checkData(u, "data", false)...)
	case "Namespace":
		ns := &corev1.Namespace{}
		object = ns
		meta = &ns.ObjectMeta
		validName = apivalidation.ValidateNamespaceName
		namespace = ""
		u.SetNamespace("")
	default:
		return nil, nil
	}
	if len(errs) > 0 {
		return nil, explain(errs)
	}

	data, err := json.Marshal(u.Object)
	if err != nil {
		return nil, []error{err}
	}
	faults, err := kjson.UnmarshalStrict(data, object)
	if err != nil {
		return nil, []error{err}
	}
	*meta = *declared(meta, namespace)
	if secret, ok := object.(*corev1.Secret); ok {
		mergeStringData(secret)
	}
	errs = apivalidation.ValidateObjectMeta(meta, namespace != "", validName, field.NewPath("metadata"))
	return object, append(faults, explain(errs)...)
}

// checkData names the key at fault, which the JSON decoder would not.
func checkData(u *unstructured.Unstructured, section string, encoded bool) (errs field.ErrorList) {
	values, _ := u.Object[section].(map[string]any)
	for _, key := range slices.Sorted(maps.Keys(values)) {
		path := field.NewPath(section).Key(key)
		for _, message := range validation.IsConfigMapKey(key) {
			errs = append(errs, field.Invalid(field.NewPath(section), key, message))
		}
		text, isText := values[key].(string)
		if !isText && values[key] != nil {
			errs = append(errs, field.Invalid(path, nil, "must be text; put it in quotes"))
		} else if _, err := base64.StdEncoding.DecodeString(text); encoded && err != nil {
			errs = append(errs, field.Invalid(path, nil, "must be base64; plain text goes in a Secret's stringData or a ConfigMap's data"))
		}
	}
	return errs
}

func mergeStringData(secret *corev1.Secret) {
	if secret.Data == nil {
		secret.Data = map[string][]byte{}
	}
	for key, value := range secret.StringData {
		secret.Data[key] = []byte(value)
	}
	secret.StringData = nil
}
