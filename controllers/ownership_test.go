package controllers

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

// fillQuota leaves a namespace no room for another Secret or ConfigMap.
func fillQuota(in clustertest.Namespace) *corev1.ResourceQuota {
	GinkgoHelper()
	quota := &corev1.ResourceQuota{ObjectMeta: metav1.ObjectMeta{Namespace: in.Name, Name: "full"}}
	quota.Spec.Hard = corev1.ResourceList{corev1.ResourceSecrets: resource.MustParse("1"), corev1.ResourceConfigMaps: resource.MustParse("1")}
	Expect(in.Create(context.Background(), quota)).To(Succeed())
	quota.Status = corev1.ResourceQuotaStatus{Hard: quota.Spec.Hard, Used: quota.Spec.Hard}
	Expect(in.Status().Update(context.Background(), quota)).To(Succeed())
	Eventually(func() error {
		return in.Create(context.Background(), &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: in.Name, Name: "probe"}}, client.DryRunAll)
	}).Should(MatchError(ContainSubstring("exceeded quota")))
	return quota
}

var _ = Describe("a Secret", func() {
	It("that is someone else's is never written, and its removal is noticed", func() {
		ns.Authority("root").Apply("").Ready()
		ns.PutSecret("taken", map[string][]byte{"password": []byte("theirs")})
		before := ns.Secret("taken")
		ns.Authority("ca").Apply("secretName: taken").Reports(v1.ReasonSecretConflict, "certwright.io/adopt=CertificateAuthority/ca")
		ns.HMACKey("key").Apply("secretName: taken").Reports(v1.ReasonSecretConflict)
		ns.Request("web").Apply(web + ", secretName: taken").Reports(v1.ReasonSecretConflict)
		expectRest()
		Expect(ns.Secret("taken")).To(Equal(before))

		ns.Authority("ca").Delete()
		ns.HMACKey("key").Delete()
		ns.Remove(&corev1.Secret{}, "taken")
		ns.Request("web").Ready()
	})

	It("that two objects name stays with the first", func() {
		ns.Authority("root").Apply("")
		ns.Request("first").Apply(web + ", secretName: tls").Ready()
		before := ns.Secret("tls")
		ns.Request("second").Apply(web+", secretName: tls").Reports(v1.ReasonSecretConflict, "CertificateRequest/first")
		ns.Request("root").Apply(web).Reports(v1.ReasonSecretConflict, "CertificateAuthority/root")
		expectRest()
		Expect(ns.Secret("tls")).To(Equal(before))
	})

	It("is adopted, with its key, once it is annotated", func() {
		ca := newOfflineRoot("/CN=Corp")
		ns.PutSecret("root", ca.data())
		ns.Authority("root").Apply("").Reports(v1.ReasonSecretConflict)
		ns.EditSecret("root", func(s *corev1.Secret) {
			s.Annotations = map[string]string{v1.AdoptAnnotation: "CertificateAuthority/root"}
		})
		Expect(ns.Authority("root").Ready().Status.Certificate).To(Equal(ca.certificate))
		Expect(ns.Secret("root").Data["tls.key"]).To(BeEquivalentTo(ca.key))
		ns.Request("web").Apply(web).Ready()
		expectSound(ns.Secret("web"))
	})

	It("whose key is lost gets no other until it is restored", func() {
		ns.Authority("root").Apply("").Ready()
		ns.HMACKey("hooks").Apply("").Ready()
		ns.Request("web").Apply(web).Ready()
		backups, leaf := []*corev1.Secret{ns.Secret("root"), ns.Secret("hooks")}, ns.Secret("web")
		ns.Remove(&corev1.Secret{}, "root")
		ns.Remove(&corev1.Secret{}, "hooks")
		ns.Authority("root").Reports(v1.ReasonKeyLost, "restore", v1.RotateAnnotation)
		ns.HMACKey("hooks").Reports(v1.ReasonKeyLost)
		ns.Request("web").Reports(v1.ReasonIssuerNotReady)
		whileStopped(func() {})
		expectRest()

		for _, backup := range backups {
			backup.ResourceVersion, backup.UID = "", ""
			Expect(ns.Create(context.Background(), backup)).To(Succeed())
		}
		ns.Authority("root").Ready()
		ns.HMACKey("hooks").Ready()
		ns.Request("web").Ready()
		Expect(ns.Secret("web")).To(Equal(leaf))
	})

	It("whose key is lost gets another when a new annotation asks for it", func() {
		root, hooks := ns.Authority("root").Apply(""), ns.HMACKey("hooks").Apply("")
		rootKey, hooksKey := root.Ready().Status.KeyID, hooks.Ready().Status.KeyID
		before := ns.Request("web").Apply(web).Ready()
		ns.Remove(&corev1.Secret{}, "root")
		ns.Remove(&corev1.Secret{}, "hooks")
		root.Reports(v1.ReasonKeyLost)
		hooks.Reports(v1.ReasonKeyLost)
		root.Rotate("lost")
		hooks.Rotate("lost")
		Expect(root.Ready().Status.KeyID).NotTo(Equal(rootKey))
		Expect(hooks.Ready().Status.KeyID).NotTo(Equal(hooksKey))
		reissued(ns.Request("web"), before)
		expectSound(ns.Secret("web"))

		By("not taking the same annotation as leave for a second loss")
		ns.Remove(&corev1.Secret{}, "root")
		ns.Remove(&corev1.Secret{}, "hooks")
		root.Reports(v1.ReasonKeyLost)
		hooks.Reports(v1.ReasonKeyLost)
	})

	It("that the API server refuses is reported, and written once it may be", func() {
		ns.Authority("root").Apply("").Ready()
		quota := fillQuota(ns)
		ns.Request("web").Apply(web).Reports(v1.ReasonSecretNotWritten, "exceeded quota")
		Eventually(ns.Authority("root").Get).Should(HaveField("Status.Blocked", ConsistOf(HaveField("Name", "web"))))
		ns.Remove(quota, "full")
		ns.Request("web").Ready()
		Eventually(ns.Authority("root").Get).Should(HaveField("Status.Blocked", BeEmpty()))
	})

	It("is adopted under a full quota, since that takes no new one", func() {
		ns.Authority("root").Apply("").Ready()
		ns.PutSecret("web", nil)
		fillQuota(ns)
		ns.Request("web").Apply(web).Reports(v1.ReasonSecretConflict)
		ns.EditSecret("web", func(s *corev1.Secret) {
			s.Annotations = map[string]string{v1.AdoptAnnotation: "CertificateRequest/web"}
		})
		ns.Request("web").Ready()
		expectSound(ns.Secret("web"))
	})
})
