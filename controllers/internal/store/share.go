package store

import (
	"crypto/sha256"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/utils/lru"

	"certwright.io/certwright/internal/plan/managed"
)

// maxShared is how many distinct files [newBundleSharer] remembers.
const maxShared = 32

// newBundleSharer returns a transform that makes equal trust bundles in the cache point to
// the same memory. With the public roots, a thousand trust copies would otherwise take
// 300 MiB. It remembers no file that may hold a key.
func newBundleSharer() func(cached any) {
	recent := lru.New(maxShared)
	return func(cached any) {
		switch object := cached.(type) {
		case *corev1.ConfigMap:
			for name, text := range object.Data {
				object.Data[name] = share(recent, text)
			}
			for name, file := range object.BinaryData {
				object.BinaryData[name] = share(recent, file)
			}
		case *corev1.Secret:
			_, isCopy := managed.CopyOf(object)
			for name, file := range object.Data {
				if isCopy || name == managed.BundleKey {
					object.Data[name] = share(recent, file)
				}
			}
		}
	}
}

// A digest identifies a file's content. Text and bytes have digests of different types,
// so one is never returned for the other.
type digest[File string | []byte] [sha256.Size]byte

// share returns a recent file with the same content if there is one, and otherwise file.
func share[File string | []byte](recent *lru.Cache, file File) File {
	key := digest[File](sha256.Sum256([]byte(file)))
	if earlier, found := recent.Get(key); found {
		return earlier.(File)
	}
	recent.Add(key, file)
	return file
}
