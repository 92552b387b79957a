package store

import (
	"slices"
	"sync"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/plan/managed"
)

const (
	// minShared is far more than a few roots, and far less than the public ones.
	minShared = 16 << 10
	// maxShared is how many of the latest files are remembered.
	maxShared = 8
)

// A sharer has the cached trust copies point to the same large files. With the
// public roots, a thousand copies would otherwise take 300 MiB.
type sharer struct {
	mu    sync.Mutex
	texts []string
	blobs [][]byte
}

func (s *sharer) share(object client.Object) {
	if _, isCopy := managed.CopyOf(object); !isCopy {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch object := object.(type) {
	case *corev1.ConfigMap:
		s.texts = shareFiles(object.Data, s.texts)
		s.blobs = shareFiles(object.BinaryData, s.blobs)
	case *corev1.Secret:
		s.blobs = shareFiles(object.Data, s.blobs)
	}
}

// shareFiles returns the latest files, now that it has seen some more.
func shareFiles[File string | []byte](files map[string]File, latest []File) []File {
	for name, file := range files {
		if len(file) < minShared {
			continue
		}
		if i := slices.IndexFunc(latest, func(other File) bool { return string(other) == string(file) }); i >= 0 {
			files[name] = latest[i]
			latest = slices.Delete(latest, i, i+1)
		}
		latest = append(latest, files[name])
	}
	return slices.Delete(latest, 0, max(0, len(latest)-maxShared))
}
