package offline

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"

	"certwright.io/certwright/internal/manifest"
)

// A store is a locked directory of Secrets: <namespace>/<secret>/<key>. Every
// access goes through an os.Root, so neither a name nor a link leads out of it.
type store struct {
	root *os.Root
	lock *os.File
	// folders has those read so far, with nil for one that does not exist.
	folders map[types.NamespacedName]*folder
}

// openStore waits for its turn, clears up after a run that was cut short, and
// reads every folder that has a record.
func openStore(ctx context.Context, dir string, waiting func()) (_ *store, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	s := &store{folders: map[types.NamespacedName]*folder{}}
	s.root, err = os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	s.lock, err = s.root.Open(".")
	if err != nil {
		return nil, err
	}
	if err := lock(ctx, s.lock, waiting); err != nil {
		return nil, fmt.Errorf("locking %s: %w", dir, err)
	}
	if err := s.recover(); err != nil {
		return nil, fmt.Errorf("%s: clearing up after an earlier run: %w", dir, err)
	}
	for _, file := range s.glob("*/*/" + recordFile) {
		parts := strings.Split(file, "/")
		if name := (types.NamespacedName{Namespace: parts[0], Name: parts[1]}); isSecretName(name) {
			if _, err := s.load(name); err != nil {
				return nil, err
			}
		}
	}
	return s, nil
}

func (s *store) close() {
	_ = s.lock.Close()
	_ = s.root.Close()
}

func (s *store) glob(pattern string) []string {
	matches, _ := fs.Glob(s.root.FS(), pattern) // fails only on a bad pattern
	return matches
}

func isSecretName(name types.NamespacedName) bool {
	return len(validation.IsDNS1123Label(name.Namespace)) == 0 && len(validation.IsDNS1123Subdomain(name.Name)) == 0
}

// path is a folder as the user would write it.
func (s *store) path(name types.NamespacedName) string {
	return filepath.Join(s.root.Name(), name.Namespace, name.Name)
}

// load returns a folder, or nil if there is none or it is empty.
func (s *store) load(name types.NamespacedName) (*folder, error) {
	if f, ok := s.folders[name]; ok {
		return f, nil
	}
	f, err := s.read(name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.path(name), err)
	}
	s.folders[name] = f
	return f, nil
}

func (s *store) read(name types.NamespacedName) (*folder, error) {
	if !isSecretName(name) {
		return nil, errors.New("no Secret can have this name")
	}
	if info, err := s.root.Lstat(name.String()); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err == nil && !info.IsDir() {
		return nil, errors.New("it is a file or a link where a Secret's folder belongs; move it away")
	}
	entries, err := fs.ReadDir(s.root.FS(), name.String())
	if err != nil || len(entries) == 0 {
		return nil, err
	}
	f := &folder{secret: &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: name.Namespace, Name: name.Name}, Data: map[string][]byte{}}}
	for _, entry := range entries {
		// A folder is replaced whole, so what cannot be copied would be lost.
		if !entry.Type().IsRegular() {
			return nil, fmt.Errorf("%q is not a plain file, and a Secret holds nothing else; move it away", entry.Name())
		}
		data, err := s.root.ReadFile(path.Join(name.String(), entry.Name()))
		if err != nil {
			return nil, err
		}
		if entry.Name() != recordFile {
			f.secret.Data[entry.Name()] = data
		} else if err := f.setRecord(data); err != nil {
			return nil, fmt.Errorf("%s: %w", recordFile, err)
		}
	}
	return f, nil
}

// save stores a Secret with its owner, unless the folder holds just that.
func (s *store) save(secret *corev1.Secret, owner manifest.Object) error {
	name := types.NamespacedName{Namespace: secret.Namespace, Name: secret.Name}
	old, err := s.load(name)
	if err != nil {
		return err
	}
	record, err := encodeRecord(secret, owner)
	if err != nil {
		return err
	}
	switch sameData := old != nil && maps.EqualFunc(old.secret.Data, secret.Data, bytes.Equal); {
	case !sameData:
		err = s.replaceFolder(name, secret.Data, record)
	case !bytes.Equal(old.record, record):
		err = s.replaceRecord(name, record)
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", s.path(name), err)
	}
	s.folders[name] = &folder{secret: secret, owner: owner, record: record}
	return nil
}
