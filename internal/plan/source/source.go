// Package source reads the Secrets and ConfigMaps that a spec names as input:
// CSRs, imports, roots, passwords and PINs. They are always in the object's namespace.
package source

import (
	"bytes"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// The kinds of object that a spec may read from.
const (
	KindSecret    = "Secret"
	KindConfigMap = "ConfigMap"
)

// KindTrustBundle is a third kind, which only pods read from.
const KindTrustBundle = "ClusterTrustBundle"

// A Ref names a Secret, a ConfigMap or a ClusterTrustBundle.
type Ref struct {
	Kind string
	Name types.NamespacedName
}

// NewRef names an object of either kind in a namespace.
func NewRef(kind, namespace string, name v1.ObjectName) Ref {
	return Ref{Kind: kind, Name: types.NamespacedName{Namespace: namespace, Name: string(name)}}
}

// Secret is [NewRef] for a Secret.
func Secret(namespace string, name v1.ObjectName) Ref { return NewRef(KindSecret, namespace, name) }

// A Reader can read any Secret, an authority's too. So only the decision on an
// authority is given one, and the others get a [Namespace].
type Reader interface {
	// Source returns an object's data, or nil if there is no such object.
	Source(ref Ref) map[string][]byte
	// SecretsOf names the Secrets of a namespace that are marked as an owner's.
	SecretsOf(namespace, owner string) []string
}

// A Namespace reads the sources of one namespace, and has no way to another's.
type Namespace struct {
	reader Reader
	name   string
}

// In confines a reader to a namespace.
func In(reader Reader, namespace string) Namespace { return Namespace{reader: reader, name: namespace} }

// Data returns all that a source holds, or SourceNotFound for the field that names it.
func (n Namespace) Data(field, kind string, name v1.ObjectName) (map[string][]byte, error) {
	data := n.reader.Source(NewRef(kind, n.name, name))
	if data == nil {
		return nil, plan.Problemf(v1.ReasonSourceNotFound, "%s: there is no %s %q in namespace %s; create it, or correct the name", field, kind, name, n.name)
	}
	return data, nil
}

// Value is [Namespace.Data] for one key.
func (n Namespace) Value(field, kind string, name v1.ObjectName, key string) ([]byte, error) {
	data, err := n.Data(field, kind, name)
	if err != nil {
		return nil, err
	}
	value, ok := data[key]
	if !ok {
		return nil, plan.Problemf(v1.ReasonSourceNotFound, "%s: %s %q has no key %q; add it, or name one that it has: %s", field, kind, name, key, KeyList(data))
	}
	return value, nil
}

// SecretsOf is [Reader.SecretsOf] for the namespace.
func (n Namespace) SecretsOf(owner string) []string {
	return n.reader.SecretsOf(n.name, owner)
}

// KeyList names the keys of some data, for a message.
func KeyList(data map[string][]byte) string {
	if len(data) == 0 {
		return "(none)"
	}
	return strings.Join(slices.Sorted(maps.Keys(data)), ", ")
}

// ConfigMapData returns a ConfigMap's data, text and binary, as a [Reader] does.
func ConfigMapData(configMap *corev1.ConfigMap) map[string][]byte {
	data := map[string][]byte{}
	maps.Copy(data, configMap.BinaryData)
	for key, value := range configMap.Data {
		data[key] = []byte(value)
	}
	return data
}

// TrimNewline drops the line end that editors and echo add to a password.
func TrimNewline(value []byte) []byte {
	return bytes.TrimSuffix(bytes.TrimSuffix(value, []byte("\n")), []byte("\r"))
}
