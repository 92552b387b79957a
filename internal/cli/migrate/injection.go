package migrate

import (
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/pkg/cert"
)

const (
	injectFromCertificate = sourceGroup + "/inject-ca-from"
	injectFromSecret      = sourceGroup + "/inject-ca-from-secret"
)

func (m *migration) convertInjection(u user) {
	for _, key := range []string{injectFromCertificate, injectFromSecret} {
		value, ok := u.annotations[key]
		if !ok {
			continue
		}
		namespace, name, _ := strings.Cut(strings.TrimSpace(value), "/")
		from := types.NamespacedName{Namespace: namespace, Name: name}
		source, err := m.injectedSource(key, from)
		if err != nil {
			u.loseAnnotation(key, "it stays, since %v", err)
			return
		}
		ours := v1.InjectFromAnnotation
		if resource.Of(source).ID.IsAuthority() {
			ours = v1.InjectFromAuthorityAnnotation
			if m.isVacated(namespace) {
				namespace = m.AuthorityNamespace
			}
		}
		u.replace(key, annotation{ours, namespace + "/" + source.GetName()})
		if m.Rewrite {
			u.removePlaceholders()
		}
		if skips, _, _ := unstructured.NestedBool(u.Object, "spec", "insecureSkipTLSVerify"); skips {
			u.entry.note("spec.insecureSkipTLSVerify: the API server takes no bundle beside it, so none is injected; remove it")
		}
		return // cert-manager too obeys only the first annotation.
	}
}

// injectedSource returns the object that now has the ca.crt which an annotation names.
func (m *migration) injectedSource(key string, from types.NamespacedName) (resource.Object, error) {
	if !isNamespace(from.Namespace) || from.Name == "" {
		return nil, errors.New("it does not have the form <namespace>/<name>")
	}
	if key == injectFromSecret {
		if authority := m.authorities[from]; authority != nil && m.secrets[from] == nil {
			return authority, nil
		}
		if c := m.secrets[from]; c != nil && c.entry.Object != nil {
			return c.entry.Object, nil
		}
		return nil, fmt.Errorf("no Certificate or issuer that is carried over has the Secret %s", from)
	}
	i := slices.IndexFunc(m.certificates, func(c *certificate) bool { return c.Name == from.Name && c.Namespace == from.Namespace })
	if i < 0 {
		// A chart may leave the namespace to Helm, and yet spell it out here.
		i = slices.IndexFunc(m.certificates, func(c *certificate) bool { return c.Name == from.Name && c.entry.unplaced })
	}
	switch {
	case i < 0:
		return nil, fmt.Errorf("%s is not in the input; add it", sourceName(kindCertificate, from.Namespace, from.Name))
	case m.certificates[i].entry.Object == nil:
		return nil, fmt.Errorf("%s is left out", m.certificates[i].entry.Source)
	}
	return m.certificates[i].entry.Object, nil
}

// removePlaceholders takes out each caBundle that holds no certificate. Applying such a
// placeholder again would overwrite the injected bundle, or be refused.
func (u user) removePlaceholders() {
	paths := [][]string{{"spec", "caBundle"}, {"spec", "conversion", "webhook", "clientConfig", "caBundle"}}
	webhooks, _ := u.Object["webhooks"].([]any)
	for i := range webhooks {
		paths = append(paths, []string{"webhooks", strconv.Itoa(i), "clientConfig", "caBundle"})
	}
	for _, path := range paths {
		value, found := parentOf(u.Object, path)["caBundle"]
		text, _ := value.(string)
		bundle, _ := base64.StdEncoding.DecodeString(text) // Text that is not base64 is a placeholder too.
		_, err := cert.ParseAll(bundle)
		switch {
		case !found:
		case err != nil:
			u.entry.edits = append(u.entry.edits, edit{path: path})
		default:
			u.entry.note("%s: it is replaced once this is applied, and calls fail for a moment whenever it is applied again; remove it", strings.Join(path, "."))
		}
	}
}
