package migrate

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"certwright.io/certwright/internal/annotated"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/inject"
)

// This file is about other people's objects, which ask something of cert-manager.

// A user is such an object.
type user struct {
	manifest.Document
	entry *Entry
}

// asking are the annotations that have cert-manager, or an add-on, act on an object.
var asking = []string{
	injectFromCertificate, injectFromSecret, sourceGroup + "/inject-apiserver-ca", issuerAnnotation, clusterIssuerAnnotation, sourceGroup + "/issuer-name",
	formerSourceGroup + "/inject-ca-from", formerSourceGroup + "/inject-apiserver-ca", formerSourceGroup + "/issuer", formerSourceGroup + "/cluster-issuer",
}

// annotationsOf reads what is text, since a chart may leave one annotation empty.
func annotationsOf(u *unstructured.Unstructured) map[string]string {
	texts := map[string]string{}
	values, _, _ := unstructured.NestedFieldNoCopy(u.Object, "metadata", "annotations")
	fields, _ := values.(map[string]any)
	for key, value := range fields {
		texts[key], _ = value.(string)
	}
	return texts
}

// convertUser leaves the entry without notes and edits if there is nothing to say.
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
		return // cert-manager notes on it what it has done.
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

	annotations := annotationsOf(u.Unstructured)
	for _, key := range slices.Sorted(maps.Keys(annotations)) {
		isNamed := slices.ContainsFunc(u.entry.Notes, func(note string) bool { return strings.HasPrefix(note, annotationField(key)) })
		if slices.Contains(asking, key) && !isNamed && !u.edits(key) {
			u.entry.lose("%s: it stays, since Certwright has nothing like it on a %s", annotationField(key), gvk.Kind)
		}
	}
	m.addCommand(u)
}

func mentions(u *unstructured.Unstructured, field, text string) bool {
	encoded, _ := json.Marshal(u.Object[field]) // It was decoded from JSON.
	return strings.Contains(string(encoded), text)
}

func annotationField(key string) string { return "metadata.annotations[" + key + "]" }

// replace puts some annotations, or none, in the place of one.
func (u user) replace(key string, with ...annotation) {
	u.entry.edits = append(u.entry.edits, edit{path: []string{"metadata", "annotations", key}, with: with})
}

func (u user) edits(key string) bool {
	return slices.ContainsFunc(u.entry.edits, func(e edit) bool { return e.annotation() == key })
}

// addCommand makes the same edits to the object in a cluster.
func (m *migration) addCommand(u user) {
	var changes []string
	for _, e := range u.entry.edits {
		if key := e.annotation(); key != "" {
			changes = append(changes, key+"-")
		}
		for _, a := range e.with {
			changes = append(changes, a.key+"="+a.value)
		}
	}
	if changes == nil || m.Rewrite {
		return
	}
	gvk := u.GroupVersionKind()
	u.entry.annotate(m.namespaceOf(u.Unstructured), strings.ToLower(gvk.Kind)+"."+gvk.Group, u.GetName(), changes...)
}
