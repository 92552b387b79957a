// Package formats puts certificates in the files that their consumers want: Java's
// stores, a bundle with the public roots, and any file under another name.
package formats

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/utils/ptr"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/managed"
)

// Names maps each additional file name to the file that it copies, as in [v1.FileNames].
type Names map[string]string

// NamesOf converts a spec's file names, and returns nil if the spec has none.
func NamesOf(specified *v1.FileNames) Names { return Names(ptr.Deref(specified, nil)) }

// Check verifies that each name is valid and free, and copies one of the available files.
// Its error starts with "files[".
func (n Names) Check(available []string) error {
	seen := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(n)) {
		// "certwright issue" may write to a disk that knows no case.
		twin, hasTwin := seen[strings.ToLower(name)]
		seen[strings.ToLower(name)] = name
		switch {
		case validation.IsConfigMapKey(name) != nil:
			return fmt.Errorf("files[%q]: this cannot name a file in a volume; use up to 253 letters, digits, '-', '_' and '.'", name)
		case managed.IsReserved(name):
			return fmt.Errorf("files[%s]: Certwright has a file of that name; write the new name first, as in \"ca-bundle.crt: ca.crt\", and choose one that is free", name)
		case hasTwin:
			return fmt.Errorf("files[%s]: it differs from %s only in case; choose another name", name, twin)
		case !slices.Contains(available, n[name]):
			return fmt.Errorf("files[%s]: there is no file %q here; choose one of those that the spec asks for: %s", name, n[name], strings.Join(available, ", "))
		}
	}
	return nil
}

// Write copies each file in data to its additional names. It deletes a name whose file is absent.
func (n Names) Write(data map[string][]byte) {
	for name, file := range n {
		switch content := data[file]; {
		case managed.IsReserved(name):
		case len(content) == 0:
			delete(data, name)
		default:
			data[name] = content
		}
	}
}

// Remove deletes from data each of these names that is not also in others.
func (n Names) Remove(data map[string][]byte, others Names) {
	for name := range n {
		if _, stays := others[name]; !stays && !managed.IsReserved(name) {
			delete(data, name)
		}
	}
}

// CheckSize returns an error if data is too large for a Secret or a ConfigMap.
func CheckSize(data map[string][]byte) error {
	size := 0
	for _, content := range data {
		size += len(content)
	}
	if size > corev1.MaxSecretSize {
		return fmt.Errorf("the files would take %d KiB, and Kubernetes allows %d", (size+1023)/1024, corev1.MaxSecretSize/1024)
	}
	return nil
}
