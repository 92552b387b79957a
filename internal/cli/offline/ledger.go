package offline

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/resource"
)

// ledgerDir has <namespace>/<secret>, a second [record] for each folder that has
// something to forget. A folder takes its status along when it is restored or lost,
// and this is what then knows better. No namespace can have its name.
const ledgerDir = ".certwright-status"

func ledgerOf(name types.NamespacedName) string { return path.Join(ledgerDir, name.String()) }

// recall returns the object as the ledger has it or, if the ledger does not, as it is.
func (s *store) recall(o *resource.Resource) (*resource.Resource, error) {
	data, err := s.root.ReadFile(ledgerOf(o.SecretName))
	if errors.Is(err, fs.ErrNotExist) {
		return o, nil
	}
	latest := newFolder(o.SecretName)
	if err == nil && (latest.setRecord(data) != nil || latest.owner == nil) {
		err = errors.New("it cannot be read; if the folder itself has not been restored, remove this file")
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", filepath.Join(s.root.Name(), ledgerOf(o.SecretName)), err)
	case latest.owner.ID == o.ID:
		return latest.owner, nil
	}
	return o, nil
}

// remember is the inverse of [store.recall], once the folder has been written. hasChanged
// is set if this run has changed the object's Secret.
func (s *store) remember(o *resource.Resource, hasChanged bool) error {
	file := ledgerOf(o.SecretName)
	// Should the folder be lost, the annotation must not seem to ask for a new key.
	// That alone is no reason to write in a run that has done nothing.
	_, err := s.root.Stat(file)
	keepsRotate := o.Status.ObservedRotate != "" && (err == nil || hasChanged)
	if !hasPast(o) && !keepsRotate {
		// An earlier object of its name may have had one.
		if err := s.root.Remove(file); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	data := encodeRecord(&corev1.Secret{}, o)
	if old, _ := s.root.ReadFile(file); bytes.Equal(old, data) {
		return nil
	}
	return s.replaceFile(path.Dir(file), file, data)
}

// hasPast reports whether an older version of an object's folder could bring back a key or a certificate.
func hasPast(o *resource.Resource) bool {
	replacesKey := o.Rotation != nil && o.Rotation.RetiringKeys > 0
	switch {
	case o.Authority != nil:
		return replacesKey || len(o.Authority.Status.RetiredKeys) > 0 || len(o.Authority.Status.UnlistedRevocations) > 0
	case o.HMACKey != nil:
		return replacesKey || len(o.HMACKey.Status.RetiredKeys) > 0
	}
	return len(o.Status.EarlierRotates) > 0 || len(o.Request.Status.CompromisedKeys) > 0
}
