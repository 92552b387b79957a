package migrate

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// keepNamedIssuers keeps each issuer whose name an object gives to another program, as a
// database's custom resource does. It knows no schema, so it looks at each field that has
// "issuer" in its name.
func (m *migration) keepNamedIssuers(u user, path string, value any) {
	switch container := value.(type) {
	case []any:
		for i, item := range container {
			m.keepNamedIssuers(u, fmt.Sprintf("%s[%d]", path, i), item)
		}
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(container)) {
			field := strings.TrimPrefix(path+"."+key, ".")
			if strings.Contains(strings.ToLower(key), "issuer") {
				m.keepIssuer(u, field, container[key])
			}
			m.keepNamedIssuers(u, field, container[key])
		}
	}
}

func (m *migration) keepIssuer(u user, field string, reference any) {
	if fields, ok := reference.(map[string]any); ok {
		reference = fields["name"]
	}
	name, _ := reference.(string)
	for _, kind := range []string{kindIssuer, kindClusterIssuer} {
		if i := m.issuers[sourceName(kind, cmp.Or(u.GetNamespace(), m.Namespace), name)]; i != nil {
			u.entry.lose("%s: it names %s, which stays for it and needs cert-manager; if a Secret can be named instead, write a CertificateRequest for one", field, i.entry.Source)
			i.keepFor(u.entry)
		}
	}
}
