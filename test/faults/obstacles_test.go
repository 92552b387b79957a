package faults

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

// refusesSecrets waits for admission, which learns of things through a watch.
func refusesSecrets(ns clustertest.Namespace, why string) {
	GinkgoHelper()
	Eventually(func() error {
		return ns.Create(context.Background(), &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: ns.Name, Name: "probe"}}, client.DryRunAll)
	}).Should(MatchError(ContainSubstring(why)))
}

var _ = Describe("What cannot be written", func() {
	It("holds nobody up when its namespace is being deleted, and no key is made there", func(ctx context.Context) {
		f := newFixture().issue()
		tenant := cluster.NewNamespace()
		clearAfterwards(tenant)
		f.Authority("services").Apply(servicesSpec + ", policy: [{namespaces: [" + tenant.Name + "], dnsNames: [web.test]}]")
		web := tenant.Request("web").Apply("issuerRef: {name: services, namespace: " + f.Name + "}, dnsNames: [web.test]")
		web.Ready()
		tenant.Authority("own").Apply("").Ready()
		tenant.HMACKey("hooks").Apply("").Ready()

		// The namespace controller deletes one kind after another, in no set order.
		Expect(cluster.Delete(ctx, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: tenant.Name}})).To(Succeed())
		refusesSecrets(tenant, "being terminated")
		Expect(tenant.DeleteAllOf(ctx, &corev1.Secret{}, client.InNamespace(tenant.Name))).To(Succeed())
		web.Reports(v1.ReasonSecretNotWritten, "being terminated")
		tenant.Authority("own").Reports(v1.ReasonKeyLost)
		tenant.HMACKey("hooks").Reports(v1.ReasonKeyLost)

		old := f.startRotation()
		f.await(f.rootReplaced(old))
		Expect(f.Authority("root").Get().Status.Blocked).To(ConsistOf(HaveField("Namespace", tenant.Name)))
		web.Delete()
	})

	It("is reported while a quota is full, and issued once there is room", func(ctx context.Context) {
		f := newFixture().issue()
		// No controller counts here, so the spec says that all is used.
		full := corev1.ResourceList{corev1.ResourceSecrets: resource.MustParse("1")}
		quota := &corev1.ResourceQuota{ObjectMeta: metav1.ObjectMeta{Namespace: f.Name, Name: "full"}, Spec: corev1.ResourceQuotaSpec{Hard: full}}
		Expect(f.Create(ctx, quota)).To(Succeed())
		quota.Status = corev1.ResourceQuotaStatus{Hard: full, Used: full}
		Expect(f.Status().Update(ctx, quota)).To(Succeed())
		refusesSecrets(f.Namespace, "exceeded quota")

		f.Request("late").Apply(leafSpec).Reports(v1.ReasonSecretNotWritten, "exceeded quota")
		f.Authority("late-root").Apply("").Reports(v1.ReasonSecretNotWritten, "exceeded quota")
		f.HMACKey("late-key").Apply("").Reports(v1.ReasonSecretNotWritten, "exceeded quota")
		Eventually(f.Authority("root").Get).Should(HaveField("Status.Blocked", ConsistOf(HaveField("Name", "late"))))
		Expect(f.Delete(ctx, quota)).To(Succeed())
	})
})
