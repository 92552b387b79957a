package store

import (
	"testing"
	"unsafe"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"certwright.io/certwright/internal/plan/managed"
)

func TestEqualBundlesShareMemoryAndKeysDoNot(t *testing.T) {
	transform := newBundleSharer()
	cacheEach := func() (trustCopy, leaf *corev1.Secret, configMap *corev1.ConfigMap) {
		trustCopy = &corev1.Secret{
			ObjectMeta: metav1.ObjectMeta{Annotations: map[string]string{managed.CopyOfAnnotation: "pki/root"}},
			Data:       map[string][]byte{managed.PublicBundleKey: []byte("roots")},
		}
		leaf = &corev1.Secret{Data: map[string][]byte{managed.BundleKey: []byte("root"), corev1.TLSPrivateKeyKey: []byte("key")}}
		configMap = &corev1.ConfigMap{Data: map[string]string{managed.PublicBundleKey: string(trustCopy.Data[managed.PublicBundleKey])}}
		transform(trustCopy)
		transform(leaf)
		transform(configMap)
		return trustCopy, leaf, configMap
	}
	firstCopy, firstLeaf, firstMap := cacheEach()
	secondCopy, secondLeaf, secondMap := cacheEach()

	isShared := func(a, b *corev1.Secret, name string) bool { return &a.Data[name][0] == &b.Data[name][0] }
	if !isShared(firstCopy, secondCopy, managed.PublicBundleKey) || !isShared(firstLeaf, secondLeaf, managed.BundleKey) {
		t.Error("two Secrets each have their own copy of one bundle")
	}
	if unsafe.StringData(firstMap.Data[managed.PublicBundleKey]) != unsafe.StringData(secondMap.Data[managed.PublicBundleKey]) {
		t.Error("two ConfigMaps each have their own copy of one bundle")
	}
	if isShared(firstLeaf, secondLeaf, corev1.TLSPrivateKeyKey) {
		t.Error("a key was remembered")
	}
}
