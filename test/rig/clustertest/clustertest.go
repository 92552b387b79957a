// Package clustertest lets Ginkgo specs use a real API server as a person would:
// apply a manifest, wait for a condition, read the Secret.
package clustertest

import (
	"context"
	"errors"
	"io"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/yaml"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

// A Cluster is a client with no cache.
type Cluster struct{ client.WithWatch }

// Connect also makes Gomega's default timeout long enough for a loaded machine.
func Connect(config *rest.Config) Cluster {
	GinkgoHelper()
	SetDefaultEventuallyTimeout(time.Minute)
	SetDefaultEventuallyPollingInterval(30 * time.Millisecond)
	scheme := runtime.NewScheme()
	Expect(errors.Join(clientgoscheme.AddToScheme(scheme), v1.AddToScheme(scheme))).To(Succeed())
	config = rest.CopyConfig(config)
	config.QPS = -1
	c, err := client.NewWithWatch(config, client.Options{Scheme: scheme})
	Expect(err).NotTo(HaveOccurred())
	return Cluster{c}
}

// A Namespace is where a spec works.
type Namespace struct {
	Cluster
	Name string
}

// NewNamespace creates a namespace of its own for a spec.
func (c Cluster) NewNamespace() Namespace {
	GinkgoHelper()
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{GenerateName: "test-"}}
	Expect(c.Create(context.Background(), namespace)).To(Succeed())
	return Namespace{c, namespace.Name}
}

// Namespace returns the namespace of that name, and creates it if need be.
func (c Cluster) Namespace(name string) Namespace {
	GinkgoHelper()
	Expect(client.IgnoreAlreadyExists(c.Create(context.Background(), &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: name}}))).To(Succeed())
	return Namespace{c, name}
}

// Key names an object in the namespace.
func (n Namespace) Key(name string) types.NamespacedName {
	return types.NamespacedName{Namespace: n.Name, Name: name}
}

// TryApply applies YAML documents server-side, refusing unknown fields. Where
// they have none, the namespace is this one and the apiVersion is Certwright's.
func (n Namespace) TryApply(manifests string) error {
	decoder := yaml.NewYAMLToJSONDecoder(strings.NewReader(manifests))
	for {
		object := &unstructured.Unstructured{}
		if err := decoder.Decode(&object.Object); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if len(object.Object) == 0 {
			continue
		}
		if object.GetAPIVersion() == "" {
			object.SetAPIVersion(v1.GroupVersion.String())
		}
		if object.GetNamespace() == "" {
			object.SetNamespace(n.Name)
		}
		if err := n.WithWatch.Apply(context.Background(), client.ApplyConfigurationFromUnstructured(object), client.FieldOwner("test"), client.ForceOwnership); err != nil {
			return err
		}
	}
}

// Apply is [Namespace.TryApply] for manifests that must be accepted.
func (n Namespace) Apply(manifests string) {
	GinkgoHelper()
	Expect(n.TryApply(manifests)).To(Succeed())
}

// Secret returns a Secret that must exist.
func (n Namespace) Secret(name string) *corev1.Secret {
	GinkgoHelper()
	secret := &corev1.Secret{}
	Expect(n.Get(context.Background(), n.Key(name), secret)).To(Succeed())
	return secret
}

// PutSecret creates a Secret, or replaces the data of one that exists.
func (n Namespace) PutSecret(name string, data map[string][]byte) {
	GinkgoHelper()
	err := n.Create(context.Background(), &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: n.Name, Name: name}, Data: data})
	Expect(client.IgnoreAlreadyExists(err)).To(Succeed())
	if err != nil {
		n.EditSecret(name, func(s *corev1.Secret) { s.Data = data })
	}
}

// EditSecret changes a Secret as its owner might, trying again on a conflict.
func (n Namespace) EditSecret(name string, edit func(*corev1.Secret)) {
	GinkgoHelper()
	Eventually(func() error {
		secret := n.Secret(name)
		edit(secret)
		return n.Update(context.Background(), secret)
	}).Should(Succeed())
}

// Remove deletes the object of that name, whose type kind gives.
func (n Namespace) Remove(kind client.Object, name string) {
	GinkgoHelper()
	kind.SetNamespace(n.Name)
	kind.SetName(name)
	Expect(n.Delete(context.Background(), kind)).To(Succeed())
}
