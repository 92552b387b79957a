package migrate

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"certwright.io/certwright/internal/annotated"
	"certwright.io/certwright/internal/inject"
)

// A user is an object that is not cert-manager's, and may ask something of cert-manager.
type user struct {
	*unstructured.Unstructured
	entry       *Entry
	namespace   string
	annotations map[string]string
	// handled has the keys of the annotations that have been replaced, or explained in a note.
	handled map[string]bool
}

// asking are the annotations that have cert-manager, or an add-on, act on an object.
var asking = []string{
	injectFromCertificate, injectFromSecret, sourceGroup + "/inject-apiserver-ca", issuerAnnotation, clusterIssuerAnnotation, sourceGroup + "/issuer-name",
	formerSourceGroup + "/inject-ca-from", formerSourceGroup + "/inject-apiserver-ca", formerSourceGroup + "/issuer", formerSourceGroup + "/cluster-issuer",
}

func (m *migration) newUser(object *unstructured.Unstructured, e *Entry) user {
	u := user{Unstructured: object, entry: e, namespace: m.namespaceOf(object), annotations: map[string]string{}, handled: map[string]bool{}}
	// GetAnnotations would return none at all if one of them were not text.
	values, _, _ := unstructured.NestedFieldNoCopy(object.Object, "metadata", "annotations")
	fields, _ := values.(map[string]any)
	for key, value := range fields {
		u.annotations[key], _ = value.(string)
	}
	return u
}

// convertUser converts a user's annotations, and notes what else it needs of cert-manager.
func (m *migration) convertUser(u user) {
	gvk := u.GroupVersionKind()
	_, isTarget := inject.Kinds[gvk.Kind]
	_, isAnnotated := annotated.Kinds[gvk.Kind]
	switch {
	case isTarget && inject.Kinds[gvk.Kind].Group == gvk.Group:
		m.convertInjection(u)
	case isAnnotated && annotated.Kinds[gvk.Kind].Group == gvk.Group && gvk.Kind != "Service":
		m.convertIssuerAnnotation(u)
	case gvk.Kind == "Secret":
		return // A Secret's annotations only record what cert-manager has done.
	case gvk.Kind == "Role", gvk.Kind == "ClusterRole":
		if mentions(u.Unstructured, "rules", `"`+sourceGroup+`"`) {
			u.entry.note("rules: they reach %s, so this software may ask cert-manager for more while it runs, which nothing converts", sourceGroup)
		}
	case mentions(u.Unstructured, "spec", `csi.`+sourceGroup+`"`):
		u.entry.lose("spec: its volume of cert-manager's CSI driver stays; use a request's Secret, or a podCertificate volume")
		fallthrough
	default:
		m.keepNamedIssuers(u, "", u.Object)
	}

	for _, key := range slices.Sorted(maps.Keys(u.annotations)) {
		if slices.Contains(asking, key) && !u.handled[key] {
			u.loseAnnotation(key, "it stays, since Certwright has nothing like it on a %s", gvk.Kind)
		}
	}
	m.addEdits(u)
}

func mentions(u *unstructured.Unstructured, field, text string) bool {
	encoded, _ := json.Marshal(u.Object[field]) // The value was decoded from JSON, so it encodes.
	return strings.Contains(string(encoded), text)
}

func annotationField(key string) string { return "metadata.annotations[" + key + "]" }

// replace puts some annotations, or none, in the place of the annotation with a key.
func (u user) replace(key string, with ...annotation) {
	u.handled[key] = true
	u.entry.edits = append(u.entry.edits, edit{path: []string{"metadata", "annotations", key}, with: with})
}

// loseAnnotation notes why an annotation is not converted.
func (u user) loseAnnotation(key, format string, args ...any) {
	u.handled[key] = true
	u.entry.lose("%s: %s", annotationField(key), fmt.Sprintf(format, args...))
}
