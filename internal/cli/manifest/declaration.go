package manifest

import (
	"encoding/json"
	"slices"
	"unique"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	kjson "sigs.k8s.io/json"

	v1 "certwright.io/certwright/api/v1"
)

// A Declaration is an admitted object, in the form that takes the least memory.
type Declaration struct {
	id
	origin origin
	// One of these has the object, without what id says. JSON is a fraction of the
	// size of a small object, but would be one more copy of a long value.
	encoded string
	fields  map[string]any
}

type id struct {
	scope unique.Handle[scope]
	name  string
}

type scope struct{ kind, namespace string }

func newID(kind string, name types.NamespacedName) id {
	return id{unique.Make(scope{kind, name.Namespace}), name.Name}
}

// declare takes an admitted object apart.
func declare(o located) (*Declaration, error) {
	d := &Declaration{id: newID(o.GetKind(), types.NamespacedName{Namespace: o.GetNamespace(), Name: o.GetName()}), origin: o.origin}
	o.SetName("")
	o.SetNamespace("")
	delete(o.Object, "apiVersion")
	delete(o.Object, "kind")
	if meta, _ := o.Object["metadata"].(map[string]any); len(meta) == 0 {
		delete(o.Object, "metadata")
	}
	if hasLongText(o.Object) {
		d.fields = o.Object
	} else {
		encoded, err := json.Marshal(o.Object)
		if err != nil {
			return nil, err
		}
		d.encoded = string(encoded)
	}
	if newCore(d.scope.Value().kind) != nil {
		return d, nil // admitCore has tried decoding it.
	}
	_, err := d.decode()
	return d, err
}

func hasLongText(value any) bool {
	switch v := value.(type) {
	case string:
		return len(v) > 16<<10
	case []any:
		return slices.ContainsFunc(v, hasLongText)
	case map[string]any:
		for _, field := range v {
			if hasLongText(field) {
				return true
			}
		}
	}
	return false
}

// Origin returns the file and document that declared the object.
func (d *Declaration) Origin() string { return d.origin.String() }

// Object returns a new copy of the object. A Secret has its stringData merged into
// its data.
func (d *Declaration) Object() Object {
	object, _ := d.decode() // It was tried when it was read.
	return object
}

func (d *Declaration) decode() (Object, error) {
	scope := d.scope.Value()
	object, version := New(scope.kind), v1.GroupVersion
	if object == nil {
		object, version = newCore(scope.kind), corev1.SchemeGroupVersion
	}
	var err error
	if d.fields != nil {
		err = runtime.DefaultUnstructuredConverter.FromUnstructured(d.fields, object)
	} else {
		err = kjson.UnmarshalCaseSensitivePreserveInts([]byte(d.encoded), object)
	}
	object.GetObjectKind().SetGroupVersionKind(version.WithKind(scope.kind))
	object.SetNamespace(scope.namespace)
	object.SetName(d.name)
	if secret, ok := object.(*corev1.Secret); ok {
		completeSecret(secret)
	}
	return object, err
}
