package plan

import (
	"bytes"
	"crypto"
	"maps"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

// The kinds of object that a spec may read from, always in its own namespace.
const (
	KindSecret    = "Secret"
	KindConfigMap = "ConfigMap"
)

func readSource(w World, field, kind, namespace string, name v1.ObjectName) (map[string][]byte, error) {
	data, err := w.Source(kind, types.NamespacedName{Namespace: namespace, Name: string(name)})
	if err == nil && data == nil {
		err = problem(v1.ReasonSourceNotFound, "%s: there is no %s %q in namespace %s; create it, or correct the name", field, kind, name, namespace)
	}
	return data, err
}

func readValue(w World, field, kind, namespace string, name v1.ObjectName, key string) ([]byte, error) {
	data, err := readSource(w, field, kind, namespace, name)
	if err != nil {
		return nil, err
	}
	value, ok := data[key]
	if !ok {
		return nil, problem(v1.ReasonSourceNotFound, "%s: %s %q has no key %q; add it, or name one that it has: %s", field, kind, name, key, keyList(data))
	}
	return value, nil
}

func keyList(data map[string][]byte) string {
	if len(data) == 0 {
		return "(none)"
	}
	return strings.Join(slices.Sorted(maps.Keys(data)), ", ")
}

// withoutNewline drops the line end that editors and echo add to a password.
func withoutNewline(value []byte) []byte {
	return bytes.TrimSuffix(bytes.TrimSuffix(value, []byte("\n")), []byte("\r"))
}

// openToken is the only way to a token. The namespace is checked here, and not
// where the spec is read, because a URI may also come from a Secret's state.
func openToken(w World, namespace string, ref *v1.PKCS11Key) (crypto.Signer, error) {
	if !w.Privileged(namespace) {
		return nil, unprivileged("spec.privateKey.pkcs11", namespace)
	}
	pin, err := readValue(w, "spec.privateKey.pkcs11.pinSecretRef", KindSecret, namespace, ref.PINSecretRef.Name, ref.PINSecretRef.Key)
	if err != nil {
		return nil, err
	}
	key, err := w.TokenKey(ref.URI, withoutNewline(pin))
	if err != nil && !isProblem(err) {
		err = problem(v1.ReasonKeyUnavailable, "spec.privateKey.pkcs11: %v", err).retried()
	}
	return key, err
}

func unprivileged(field, namespace string) *Problem {
	return problem(v1.ReasonDenied, "%s: namespace %s is not among the operator's --cluster-authority-namespaces; move the authority to one that is, or remove the field", field, namespace)
}
