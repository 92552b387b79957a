//go:build cluster && linux

package cluster

import (
	"fmt"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

func certwright(args ...string) string {
	GinkgoHelper()
	return output(exec.Command("dist/certwright-linux-"+runtime.GOARCH, args...))
}

var _ = Describe("Software that never reloads", func() {
	BeforeEach(install)

	It("fails no request through two roots, a renewal and a killed operator, if it has the label", func() {
		const issuerRef, stock = "name: services", "exec nginx -g 'daemon off;'"
		in := newNamespace()
		root := in.Authority("root").Apply(rotationSpec(0))
		services := in.Authority("services").Apply(rotationSpec(0) + ", issuerRef: {name: root}")
		hooks := in.HMACKey("hooks").Apply(rotationSpec(0))
		selfSigned := in.Request("self-signed").Apply("selfSigned: true, dnsNames: [self-signed." + in.Name + ".svc]")
		newWorkload(in, "signed").request(issuerRef)
		issuers, keys := []string{services.Ready().Status.KeyID}, []string{hooks.Ready().Status.KeyID}

		nginx := newStockNginx(in, "nginx", issuerRef, stock).deploy(true)
		control := newStockNginx(in, "control", issuerRef, stock).deploy(false)
		webhooks := map[string]func() calls{
			"the signed webhook":      startWebhook(in, "ValidatingWebhookConfiguration", "signed"),
			"the self-signed webhook": startWebhook(in, "MutatingWebhookConfiguration", "self-signed"),
		}
		postgres, hmac := startPostgres(in, issuerRef), startHMACPair(in, "hooks")
		web := newPeer(in, "web", issuerRef).reloading().calling(nginx, control)
		start(web)
		awaitCalls(link{web, nginx}, link{web, control}, postgres, hmac)
		for name, calls := range webhooks {
			Eventually(calls).Should(HaveField("Successes", BeNumerically(">", 0)), name)
		}
		Expect(kubectl("get", "deployments,statefulsets", "--namespace", in.Name, "--output=yaml")).NotTo(ContainSubstring("restarted-at"), "nothing has changed yet")

		By("naming the control beforehand")
		controlPod := control.podNames()[0]
		advice := fmt.Sprintf("Pod %s/%s: it uses Secret control; label Deployment control with certwright.io/restart=true", in.Name, controlPod)
		Expect(certwright("rotate", in.Name+"/root", "--dry-run")).To(And(
			MatchRegexp(`Would be restarted:\n.*/nginx\n  StatefulSet .*/postgres\n.*/signed\n\nWould be trusted to reload:\n.*/psql\n.*/web\n\n`),
			ContainSubstring("Would break, unless they reload:\n  "+advice)))

		rotateAll := func(value string) {
			root.Rotate(value)
			hooks.Rotate(value)
			selfSigned.Rotate(value)
		}
		awaitAll := func() {
			Eventually(services.Get).WithTimeout(20 * time.Minute).ShouldNot(HaveField("Status.KeyID", BeElementOf(issuers)))
			Eventually(hooks.Get).WithTimeout(20 * time.Minute).ShouldNot(HaveField("Status.KeyID", BeElementOf(keys)))
			issuers, keys = append(issuers, services.Get().Status.KeyID), append(keys, hooks.Get().Status.KeyID)
		}

		By("replacing the root while one rollout is slower than the propagation")
		setMinReady := func(d time.Duration) {
			kubectl("patch", "deployment", "nginx", "--namespace", in.Name, "--patch", fmt.Sprintf(`{"spec":{"minReadySeconds":%d}}`, int(d.Seconds())))
		}
		setMinReady(9 * time.Minute)
		first := root.Get().Status.KeyID
		rotateAll("1")
		Eventually(root.Get).Should(clustertest.InPhase(v1.Publishing,
			HaveField("WaitingFor", "old pods to go: Deployment "+in.Name+"/nginx"),
			HaveField("UnconfirmedPods", HaveValue(HaveField("Pods", ConsistOf(HaveField("Name", controlPod)))))))
		Expect(certwright("status", "--namespace", in.Name)).To(ContainSubstring("may fail: " + advice))
		Expect(link{web, control}.calls().Failures).To(BeEmpty(), "the control was named in time")

		By("killing the operator, whose successor goes on waiting")
		killLeader()
		Consistently(root.Get).WithTimeout(3 * time.Second).Should(HaveField("Status.KeyID", first))
		setMinReady(0)
		awaitAll()
		awaitRotated(root, first, web)

		By("replacing it again")
		second := root.Get().Status.KeyID
		rotateAll("2")
		awaitAll()

		By("renewing a leaf")
		leaf := in.Request("nginx")
		awaitPhase(root, v1.Retiring)
		lifetime := int((time.Minute + 2*volumeDelay).Seconds())
		short := leaf.Apply(fmt.Sprintf("issuerRef: {%s}, dnsNames: [%s], validity: %ds, renewBefore: 1h", issuerRef, nginx.host(), lifetime)).Ready()
		awaitRotated(root, second, web)
		Eventually(leaf.Get).ShouldNot(HaveField("Status.Serial", short.Status.Serial))
		beforeRenewal := nginx.podNames()
		Eventually(nginx.podNames).ShouldNot(ContainElement(BeElementOf(beforeRenewal)))
		Eventually(hooks.Get).Should(HaveField("Status.Rotation", BeNil()))

		expectUnbroken(link{web, nginx}, issuers...)
		expectUnbroken(hmac, keys...)
		awaitCalls(postgres)
		queries := postgres.calls()
		down := len(queries.Failures)
		Expect(slices.DeleteFunc(queries.Failures, regexp.MustCompile(postgresIsDown).MatchString)).To(BeEmpty())
		Expect(queries.Issuers).To(HaveLen(3), "the client's certificates")
		AddReportEntry(postgres.String(), fmt.Sprintf("%d handshakes, and %d attempts while it was down", queries.Successes, down), ReportEntryVisibilityFailureOrVerbose)
		for name, calls := range webhooks {
			Eventually(calls).Should(HaveField("Issuers", HaveLen(3)), name)
			Expect(calls().Failures).To(BeEmpty(), name)
			AddReportEntry(name, fmt.Sprint(calls().Successes, " handshakes"), ReportEntryVisibilityFailureOrVerbose)
		}
		broken := link{web, control}.calls()
		Expect(broken.Failures).To(ContainElement(ContainSubstring("unknown authority")))
		AddReportEntry("the control", fmt.Sprintf("%d of %d failed", len(broken.Failures), len(broken.Failures)+broken.Successes), ReportEntryVisibilityFailureOrVerbose)
		Expect(root.Get().Status.Blocked).To(BeEmpty())
		expectNoErrorsLogged()
	})
})
