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

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/manifest"
)

// ledgerDir has <namespace>/<secret>, a second [record] for each folder that has
// something to forget. A folder takes its status along when it is restored or lost,
// and this is what then knows better. No namespace can have its name.
const ledgerDir = ".certwright-status"

func ledgerOf(name types.NamespacedName) string { return path.Join(ledgerDir, name.String()) }

// recall gives an object the status that the ledger has for it, if any.
func (s *store) recall(o *resource) error {
	data, err := s.root.ReadFile(ledgerOf(o.secretName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	latest := &folder{secret: &corev1.Secret{}}
	if err == nil && (latest.setRecord(data) != nil || latest.owner == nil) {
		err = errors.New("it cannot be read; if the folder itself has not been restored, remove this file")
	}
	if err != nil {
		return fmt.Errorf("%s: %w", filepath.Join(s.root.Name(), ledgerOf(o.secretName)), err)
	}
	if manifest.Kind(latest.owner) == manifest.Kind(o) && latest.owner.GetName() == o.GetName() {
		copyStatus(o.Object, latest.owner)
	}
	return nil
}

// remember is the inverse of [store.recall], once the folder has been written.
func (s *store) remember(o *resource) error {
	file := ledgerOf(o.secretName)
	// Should the folder be lost, the annotation must not seem to ask for a new key.
	// That alone is no reason to write in a run that has done nothing.
	_, err := s.root.Stat(file)
	keepsRotate := o.status.ObservedRotate != "" && (err == nil || len(o.changes) > 0)
	if !hasPast(o.Object) && !keepsRotate {
		// An earlier object of its name may have had one.
		if err := s.root.Remove(file); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	data, err := encodeRecord(&corev1.Secret{}, o.Object)
	if old, _ := s.root.ReadFile(file); err != nil || bytes.Equal(old, data) {
		return err
	}
	staged := path.Join(path.Dir(file), stagingDir)
	if err := errors.Join(s.root.MkdirAll(path.Dir(file), 0o700), s.root.RemoveAll(staged)); err != nil {
		return err
	}
	if err := s.writeFile(staged, data); err != nil {
		return err
	}
	if err := s.root.Rename(staged, file); err != nil {
		return err
	}
	return s.sync(path.Dir(file))
}

// hasPast reports whether an older version of an object's folder could bring back
// a key or a certificate.
func hasPast(object manifest.Object) bool {
	replacesKey := func(rotation *v1.RotationStatus) bool { return rotation != nil && rotation.RetiringKeys > 0 }
	switch o := object.(type) {
	case *v1.CertificateAuthority:
		return len(o.Status.RetiredKeys) > 0 || len(o.Status.UnlistedRevocations) > 0 || replacesKey(o.Status.Rotation)
	case *v1.HMACKey:
		return len(o.Status.RetiredKeys) > 0 || replacesKey(o.Status.Rotation)
	case *v1.CertificateRequest:
		return len(o.Status.EarlierRotates) > 0 || len(o.Status.CompromisedKeys) > 0
	}
	return false
}
