package migrate

import (
	"cmp"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

// convertSecret handles a Secret that is installed beside its Certificate. cert-manager
// writes over such a Secret, but Certwright writes no Secret that it did not make.
func (m *migration) convertSecret(u user) {
	writer, isWritten := m.writers[types.NamespacedName{Namespace: cmp.Or(u.GetNamespace(), m.Namespace), Name: u.GetName()}]
	switch {
	case !m.Rewrite, !isWritten, u.annotations[v1.AdoptAnnotation] == writer:
	case isEmptySecret(u):
		u.entry.stays = false
		u.entry.note("it is an empty placeholder, and is removed, since %s makes it; put any labels that it needs in spec.secretTemplate", writer)
	default:
		u.entry.lose("it has data, so %s will not write it; remove it, or annotate it %s=%[1]s", writer, v1.AdoptAnnotation)
	}
}

func isEmptySecret(u user) bool {
	for _, field := range []string{"data", "stringData"} {
		files, _ := u.Object[field].(map[string]any)
		for _, content := range files {
			if content != nil && content != "" {
				return false
			}
		}
	}
	return true
}
