package install

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/intstr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/test/rig/controlplane"
)

func (c testCluster) deployment() *appsv1.Deployment {
	GinkgoHelper()
	deployment := &appsv1.Deployment{}
	Expect(c.Get(context.Background(), c.Namespace(controlplane.OperatorNamespace).Key("certwright"), deployment)).To(Succeed())
	return deployment
}

// expectRestricted creates a Pod, since Pod Security only warns of a Deployment.
func (c testCluster) expectRestricted() {
	GinkgoHelper()
	template := c.deployment().Spec.Template
	pod := &corev1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec}
	pod.Namespace = controlplane.OperatorNamespace
	pod.GenerateName = "certwright-"
	lax := pod.DeepCopy()
	lax.Spec.SecurityContext.RunAsNonRoot = nil
	Expect(c.Create(context.Background(), lax)).To(MatchError(ContainSubstring(`violates PodSecurity "restricted`)))
	Expect(c.Create(context.Background(), pod)).To(Succeed())
}

var _ = Describe("The Deployment", func() {
	// flagFor returns the argument that makes the operator listen at a named port.
	flagFor := func(flag string, port intstr.IntOrString) string {
		GinkgoHelper()
		ports := shared.deployment().Spec.Template.Spec.Containers[0].Ports
		i := slices.IndexFunc(ports, func(p corev1.ContainerPort) bool { return p.Name == port.StrVal })
		Expect(i).NotTo(Equal(-1), "no port is named %s", port.StrVal)
		return fmt.Sprintf("--%s-bind-address=:%d", flag, ports[i].ContainerPort)
	}

	It("makes Pods that the restricted level admits", func() {
		shared.expectRestricted()
	})

	It("probes paths that answer, at the port that serves them", func() {
		container := shared.deployment().Spec.Template.Spec.Containers[0]
		for _, probe := range []*corev1.Probe{container.LivenessProbe, container.ReadinessProbe} {
			Expect(container.Args).To(ContainElement(flagFor("health-probe", probe.HTTPGet.Port)))
			Expect(http.Get("http://" + leader.ProbeAddress + probe.HTTPGet.Path)).To(HaveHTTPStatus(http.StatusOK))
		}
	})

	DescribeTable("has a Service that leads to the listener", func(ctx SpecContext, listener string) {
		var service corev1.Service
		Expect(shared.Get(ctx, client.ObjectKey{Namespace: controlplane.OperatorNamespace, Name: "certwright-" + listener}, &service)).To(Succeed())
		template := shared.deployment().Spec.Template
		Expect(service.Spec.Selector).To(Equal(template.Labels))
		Expect(template.Spec.Containers[0].Args).To(ContainElement(flagFor(listener, service.Spec.Ports[0].TargetPort)))
	},
		Entry("for metrics", "metrics"),
		Entry("for revocation", "revocation"),
	)

	It("has a budget that keeps one of two replicas", func(ctx SpecContext) {
		deployment := shared.deployment()
		var budget policyv1.PodDisruptionBudget
		Expect(shared.Get(ctx, client.ObjectKeyFromObject(deployment), &budget)).To(Succeed())
		selector, err := metav1.LabelSelectorAsSelector(budget.Spec.Selector)
		Expect(err).NotTo(HaveOccurred())
		Expect(selector.Matches(labels.Set(deployment.Spec.Template.Labels))).To(BeTrue())
		Expect(*deployment.Spec.Replicas - budget.Spec.MaxUnavailable.IntVal).To(BeEquivalentTo(1))
	})

	It("elects one replica, and has the other ready and reporting", func(ctx SpecContext) {
		in := shared.NewNamespace()
		in.Authority("root").Apply("").Ready()
		standby := start(installed)
		Expect(shared.Get(ctx, client.ObjectKeyFromObject(shared.deployment()), &coordinationv1.Lease{})).To(Succeed())
		Expect(leader.scrape()).To(HaveKeyWithValue(`leader_election_master_status{name="certwright"}`, 1.0))
		Eventually(standby.scrape).Should(And(
			HaveKeyWithValue(`leader_election_master_status{name="certwright"}`, 0.0),
			HaveKeyWithValue(series("ready", "CertificateAuthority", in.Key("root"), "reason", "Issued"), 1.0),
		))
	})
})
