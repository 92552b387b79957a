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

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"

	"certwright.io/certwright/internal/resource"
)

// A store is a locked directory of Secrets: <namespace>/<secret>/<key>. Every
// access goes through an os.Root, so neither a name nor a link leads out of it.
type store struct {
	root *os.Root
	lock *os.File
	// last is the folder of lastName, which was used last, or nil if there is none.
	// Any other folder is read again, so that a decision sees what is on disk now.
	lastName types.NamespacedName
	last     *folder
	// inhabited has the namespaces in which a folder has been read or written.
	inhabited map[string]bool
}

// openStore waits for its turn, and clears up after a run that was cut short.
func openStore(ctx context.Context, dir string, waiting func()) (_ *store, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	s := &store{inhabited: map[string]bool{}}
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
	return s, nil
}

func (s *store) close() {
	_ = s.lock.Close()
	_ = s.root.Close()
}

// list returns the sorted entries of a directory, and none if it is no directory or
// cannot be read, as lost+found cannot.
func (s *store) list(dir string) []fs.DirEntry {
	if info, err := s.root.Stat(dir); err != nil || !info.IsDir() {
		return nil
	}
	entries, _ := fs.ReadDir(s.root.FS(), dir)
	return entries
}

func (s *store) exists(name string) bool {
	_, err := s.root.Lstat(name)
	return err == nil
}

// names returns whatever is where a folder could be.
func (s *store) names() []types.NamespacedName {
	var names []types.NamespacedName
	for _, namespace := range s.list(".") {
		for _, name := range s.list(namespace.Name()) {
			names = append(names, types.NamespacedName{Namespace: namespace.Name(), Name: name.Name()})
		}
	}
	return names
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
	if name == s.lastName && name.Name != "" {
		return s.last, nil
	}
	f, err := s.read(name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.path(name), err)
	}
	s.use(name, f)
	return f, nil
}

// loadRecorded is [store.load], but takes whatever has no record for no folder.
func (s *store) loadRecorded(name types.NamespacedName) (*folder, error) {
	if !isSecretName(name) || !s.exists(path.Join(name.String(), recordFile)) {
		return nil, nil
	}
	return s.load(name)
}

func (s *store) use(name types.NamespacedName, f *folder) {
	s.lastName, s.last = name, f
	if f != nil {
		s.inhabited[name.Namespace] = true
	}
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
	f := newFolder(name)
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
func (s *store) save(secret *corev1.Secret, owner *resource.Resource) (written bool, err error) {
	name := types.NamespacedName{Namespace: secret.Namespace, Name: secret.Name}
	old, err := s.load(name)
	if err != nil {
		return false, err
	}
	record := encodeRecord(secret, owner)
	switch sameData := old != nil && maps.EqualFunc(old.secret.Data, secret.Data, bytes.Equal); {
	case !sameData:
		err = s.replaceFolder(name, secret.Data, record)
	case !bytes.Equal(old.record, record):
		err = s.replaceFile(name.Namespace, path.Join(name.String(), recordFile), record)
	default:
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("writing %s: %w", s.path(name), err)
	}
	// It is kept as it would be read, and shares nothing with the owner, which may change.
	saved := newFolder(name)
	maps.Copy(saved.secret.Data, secret.Data)
	s.use(name, saved)
	return true, saved.setRecord(record)
}
