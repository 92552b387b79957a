package offline

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"

	"k8s.io/apimachinery/pkg/types"
)

// A key and its certificate are two files, so a folder is built in another place and then
// swapped in whole. Both places are within the namespace's folder, under names
// that no Secret can have.
const (
	// stagingDir holds what was never in use, or has been replaced. It can
	// always be deleted.
	stagingDir = ".certwright-new"
	// oldDir holds the old folder between two renames, where the file system
	// cannot swap in one step.
	oldDir = ".certwright-old"
)

func (s *store) replaceFolder(name types.NamespacedName, data map[string][]byte, record []byte) error {
	staging := path.Join(name.Namespace, stagingDir)
	staged := path.Join(staging, name.Name)
	if err := s.root.MkdirAll(staged, 0o700); err != nil {
		return err
	}
	defer func() { _ = s.root.RemoveAll(staging) }() // or else the next run does
	if err := s.writeFile(path.Join(staged, recordFile), record); err != nil {
		return err
	}
	for key, value := range data {
		if path.Dir(path.Join(staged, key)) != staged || key == recordFile {
			return fmt.Errorf("the key %q cannot be a file's name", key)
		}
		if err := s.writeFile(path.Join(staged, key), value); err != nil {
			return err
		}
	}
	if err := s.sync(staged); err != nil {
		return err
	}

	if _, err := s.root.Lstat(name.String()); errors.Is(err, fs.ErrNotExist) {
		if err := s.root.Rename(staged, name.String()); err != nil {
			return err
		}
	} else if exchange(s.root, name.Namespace, path.Join(stagingDir, name.Name), name.Name) != nil {
		return s.swapInTwoSteps(name, staged)
	}
	return errors.Join(s.sync(name.Namespace), s.sync("."))
}

func (s *store) swapInTwoSteps(name types.NamespacedName, staged string) error {
	old := path.Join(name.Namespace, oldDir)
	if err := s.root.MkdirAll(old, 0o700); err != nil {
		return err
	}
	err := s.root.Rename(name.String(), path.Join(old, name.Name))
	if err == nil {
		err = s.root.Rename(staged, name.String())
	}
	return errors.Join(err, s.clearOld(old))
}

// replaceFile writes one file in a single step. It prepares the file in a staging folder of dir.
func (s *store) replaceFile(dir, file string, data []byte) error {
	staging := path.Join(dir, stagingDir)
	staged := path.Join(staging, recordFile)
	if err := errors.Join(s.root.RemoveAll(staging), s.root.MkdirAll(staging, 0o700)); err != nil {
		return err
	}
	defer func() { _ = s.root.RemoveAll(staging) }()
	if err := s.writeFile(staged, data); err != nil {
		return err
	}
	if err := s.root.Rename(staged, file); err != nil {
		return err
	}
	return s.sync(path.Dir(file))
}

// recover leaves each folder as it was before an interrupted write, or after it.
func (s *store) recover() error {
	for _, namespace := range s.list(".") {
		if old := path.Join(namespace.Name(), oldDir); s.exists(old) {
			if err := s.clearOld(old); err != nil {
				return err
			}
		}
		if staging := path.Join(namespace.Name(), stagingDir); s.exists(staging) {
			if err := s.root.RemoveAll(staging); err != nil {
				return err
			}
		}
	}
	return nil
}

// clearOld puts back an old folder whose successor never arrived, and deletes
// one whose successor did.
func (s *store) clearOld(old string) error {
	entries, err := fs.ReadDir(s.root.FS(), old)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		home := path.Join(path.Dir(old), entry.Name())
		// Only a record shows that the folder there is the successor.
		_, err = s.root.Lstat(path.Join(home, recordFile))
		if errors.Is(err, fs.ErrNotExist) {
			_ = s.root.Remove(home) // if someone has made an empty one since
			err = s.root.Rename(path.Join(old, entry.Name()), home)
		}
		if err != nil {
			return err
		}
	}
	if err := s.sync(path.Dir(old)); err != nil {
		return err
	}
	return s.root.RemoveAll(old)
}

func (s *store) writeFile(name string, data []byte) error {
	f, err := s.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	return errors.Join(err, f.Sync(), f.Close())
}

func (s *store) sync(dir string) error {
	f, err := s.root.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
