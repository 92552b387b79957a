package install

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
)

// askingForAll is an annotated Service and, of the Secret web, a labelled workload with a pod, and a webhook.
const askingForAll = `
{apiVersion: v1, kind: Service, metadata: {name: web, annotations: {certwright.io/issuer: root}}, spec: {ports: [{port: 443}]}}
---
{apiVersion: apps/v1, kind: DaemonSet, metadata: {name: web, labels: {certwright.io/restart: "true"}}, spec: {selector: {matchLabels: {app: web}},
  template: {metadata: {labels: {app: web}}, spec: {%[2]s}}}}
---
{apiVersion: v1, kind: Pod, spec: {%[2]s}, metadata: {name: web, labels: {app: web},
  ownerReferences: [{apiVersion: apps/v1, kind: DaemonSet, name: web, uid: "1", controller: true}]}}
---
{apiVersion: admissionregistration.k8s.io/v1, kind: ValidatingWebhookConfiguration, metadata: {name: web, annotations: {certwright.io/inject-ca-from: %[1]s/web}},
  webhooks: [{name: web.hooks.test, sideEffects: None, admissionReviewVersions: [v1], clientConfig: {service: {namespace: default, name: web}}}]}`

var _ = Describe("Without a permission", func() {
	It("a feature says so where it is asked for, the rest runs, and a grant needs no restart", func(ctx context.Context) {
		here := emptyCluster()
		here.kubectl("apply", "-f", "config/default/namespace.yaml")
		clustertest.Output(here.helm("install", "certwright", "config/chart", "--set", "restarts=false,injection=false,annotations=false"))
		here.kubectl("wait", "--for=condition=Established", "crds", "--all")

		By("running under the roles of the last release")
		here.kubectl("patch", "clusterrole", "certwright", "--type=json", "--field-manager=helm", "--patch",
			`[{"op":"test","path":"/rules/4/resources/0","value":"pods"}`+strings.Repeat(`,{"op":"remove","path":"/rules/4"}`, 8)+"]")
		Eventually(here.verbs).WithArguments(account, "", "apiservices.apiregistration.k8s.io").Should(BeEmpty())
		installation, err := here.plane.Installed(ctx, controlplane.OperatorNamespace)
		Expect(err).NotTo(HaveOccurred())
		log := gbytes.NewBuffer()
		operator, err := installation.StartOperator(ctx, controlplane.OperatorOptions{Log: io.MultiWriter(log, GinkgoWriter)})
		Expect(err).NotTo(HaveOccurred())
		DeferCleanup(operator.Stop)

		in := here.NewNamespace()
		root := in.Authority("root").Apply("")
		in.Request("web").Apply("issuerRef: {name: root}, dnsNames: [web.test]").Ready()
		in.Apply("---" + fmt.Sprintf(askingForAll, in.Name, "containers: [{name: main, image: none, envFrom: [{secretRef: {name: web}}]}]"))
		Expect(log).To(gbytes.Say("Going on without this kind"))
		root.Rotate("1")
		Eventually(root.Get).Should(HaveField("Status.Warnings", ConsistOf(
			MatchRegexp("may not watch any DaemonSet or .* or ValidatingWebhookConfiguration, so none is updated or waited for"),
			ContainSubstring("may not list pods"))))

		By("letting it read, with the chart's switches still off")
		clustertest.Output(here.helm("upgrade", "certwright", "config/chart", "--reuse-values", "--force-conflicts"))
		Eventually(root.Get).WithTimeout(2 * time.Minute).Should(HaveField("Status", And(HaveField("Warnings", BeEmpty()), HaveField("Blocked", ConsistOf(
			HaveField("Message", ContainSubstring("set restarts: true in the chart")),
			HaveField("Message", ContainSubstring("set injection: true in the chart")))))))
		Eventually(here.kubectl).WithArguments("events", "--all-namespaces").WithTimeout(2 * time.Minute).Should(And(
			MatchRegexp(`NotRequested +Service/web .*set annotations: true`),
			MatchRegexp(`NotRestarted +DaemonSet/web .*set restarts: true`), MatchRegexp(`NotInjected +ValidatingWebhookConfiguration/web .*set injection: true`)))

		By("turning them on")
		clustertest.Output(here.helm("upgrade", "certwright", "config/chart", "--reset-values", "--force-conflicts"))
		Eventually(root.Get).WithTimeout(2 * time.Minute).Should(HaveField("Status.Blocked", BeEmpty()))
		Expect(here.kubectl("get", "daemonsets,validatingwebhookconfigurations", "--namespace", in.Name, "--output=yaml")).To(
			And(ContainSubstring("certwright.io/restarted-at"), ContainSubstring("caBundle")))
		Eventually(here.kubectl).WithArguments("get", "secrets", "--namespace", in.Name).WithTimeout(2 * time.Minute).Should(ContainSubstring("web-tls"))
	})
})
