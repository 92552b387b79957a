package clustertest

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/uuid"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// AwaitCollector returns once the garbage collector has got to what is in its queue
// now. It leaves a Secret whose owner is gone, and waits for that to go.
func (c Cluster) AwaitCollector() {
	GinkgoHelper()
	garbage := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{
		Namespace: metav1.NamespaceDefault, GenerateName: "garbage-",
		OwnerReferences: []metav1.OwnerReference{{APIVersion: "v1", Kind: "ConfigMap", Name: "gone", UID: uuid.NewUUID()}},
	}}
	Expect(c.Create(context.Background(), garbage)).To(Succeed())
	Eventually(func() error {
		return c.Get(context.Background(), client.ObjectKeyFromObject(garbage), &corev1.Secret{})
	}).Should(MatchError(apierrors.IsNotFound, "IsNotFound"))
}
