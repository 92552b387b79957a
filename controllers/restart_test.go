package controllers

import (
	"fmt"
	"slices"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

func marked(apps []app) []app {
	return slices.DeleteFunc(slices.Clone(apps), func(a app) bool { return a.mark() == "" })
}

var _ = Describe("a labelled workload", func() {
	It("is restarted once for changes that come together, however it uses the files, and five at a time", func() {
		ns.Authority("root").Apply("")
		leaf, hooks := ns.Request("web").Apply(web), ns.HMACKey("hooks").Apply("")
		leaf.Ready()
		hooks.Ready()
		ns.Request("other").Apply(web).Ready()
		const volume = "volumes: [{name: v, secret: {secretName: web}}], "
		apps := []app{
			labelled("volume", mountingSecret("web")),
			{kind: "StatefulSet", name: "projected", label: "true", pod: mounting("projected: {sources: [{secret: {name: web}}, {secret: {name: hooks}}]}")},
			{kind: "DaemonSet", name: "subpath", label: "crl", pod: volume + "containers: [{" + container + ", volumeMounts: [{name: v, mountPath: /c, subPath: tls.crt}]}]"},
			labelled("env", "containers: [{"+container+", env: [{name: K, valueFrom: {secretKeyRef: {name: hooks, key: key}}}]}]"),
			labelled("envfrom", "containers: [{"+container+", envFrom: [{secretRef: {name: hooks}}]}]"),
			labelled("init", "initContainers: [{name: init, image: none, envFrom: [{secretRef: {name: web}}]}], containers: [{"+container+"}]"),
		}
		others := []app{
			labelled("unchanged", mountingSecret("other")),
			{kind: "Deployment", name: "unlabelled", pod: mountingSecret("web")},
			{kind: "Deployment", name: "declined", label: "false", pod: mountingSecret("web")},
			{kind: "Deployment", name: "misspelt", label: "yes", pod: mountingSecret("web")},
			labelled("idle", mountingSecret("web")),
		}
		for _, a := range slices.Concat(apps, others) {
			a.start()
		}
		others[4].deletePod()
		Eventually(eventsOf(ns, "misspelt")).Should(ConsistOf(ContainSubstring(`Warning InvalidSpec: metadata.labels[certwright.io/restart]: "yes" means nothing`)))

		By("changing what is no certificate, key or root")
		leaf.Apply(web + ", secretTemplate: {labels: {team: shop}}, outputs: {der: true}").Ready()
		skipSettling()
		Eventually(wire.readsIn).WithArguments(ns.Name).Should(ContainElement("pods"))
		expectRest()
		Expect(patches()).To(BeEmpty())

		By("changing both Secrets, and stopping before any restart")
		before := leaf.Get()
		leaf.Rotate("1")
		hooks.Rotate("1")
		reissued(leaf, before)
		Eventually(hooks.Get).Should(clustertest.InPhase(v1.Publishing))
		whileStopped(func() { jump(7 * time.Second) })
		Eventually(marked).WithArguments(apps).Should(HaveLen(5))
		expectRest()

		By("changing leaders, which frees no place")
		whileStopped(func() {})
		ns.HMACKey("canary").Apply("").Ready()
		expectRest()
		rolling := marked(apps)
		Expect(rolling).To(HaveLen(5))
		rolling[0].replacePod()
		for _, a := range apps {
			a.roll("")
		}
		Expect(marked(others)).To(BeEmpty())
		Expect(eventsOf(ns, "volume")()).To(ConsistOf(HavePrefix("Normal Restarted: Restarting its pods, since Secret web changed at ")))

		By("applying the manifest again, in both ways")
		generation := apps[0].get().GetGeneration()
		Expect(apps[0].get().GetManagedFields()).To(ContainElement(HaveField("Manager", "certwright-restart")))
		mark := apps[0].mark()
		ns.Apply(apps[0].manifest())
		Expect(apps[0].get().GetGeneration()).To(Equal(generation))
		for range 2 {
			Expect(plane.Kubectl("---\n"+apps[0].manifest(), "apply", "--filename=-")).Error().NotTo(HaveOccurred())
		}
		expectRest()
		Expect(apps[0].mark()).To(Equal(mark))
		Expect(patches()).To(HaveLen(len(apps)))
	})

	It("is restarted for a new CRL only if it asks", func() {
		const spec = "revocation: {}, trust: {configMapName: trust}"
		ns.Authority("root").Apply(spec)
		serial := ns.Request("web").Apply(web).Ready().Status.Serial
		plain := labelled("plain", mounting("configMap: {name: trust}")).start()
		strict := app{kind: "Deployment", name: "strict", label: "crl", pod: plain.pod}.start()
		ns.Authority("root").Apply(fmt.Sprintf("%s, revoke: [{serial: %q}]", spec, serial)).Ready()
		skipSettling()
		strict.roll("")
		Expect(patches()).To(ConsistOf("deployments/strict"))
	})
})

var _ = Describe("a rotation with workloads", func() {
	waitingFor := func(phase v1.Phase, text string) OmegaMatcher {
		return clustertest.InPhase(phase, HaveField("WaitingFor", ContainSubstring(text)))
	}

	It("waits for their pods in each phase, across a restart, and restarts none for a new order", func() {
		root := ns.Authority("root").Apply("trust: {configMapName: trust}, " + quick)
		before := root.Ready()
		ns.Request("web").Apply(web).Ready()
		server := labelled("server", mountingSecret("web")).start()
		verifier := labelled("verifier", mounting("configMap: {name: trust}")).start()
		labelled("idle", mountingSecret("web")).start().deletePod()

		root.Rotate("1")
		Eventually(root.Get).Should(waitingFor(v1.Publishing, "old pods to go"))
		skipSettling()
		mark := server.roll("")
		Eventually(root.Get).Should(waitingFor(v1.Publishing, "old pods to go: Deployment "+ns.Name+"/verifier"))
		whileStopped(func() {})
		ns.HMACKey("canary").Apply("").Ready()
		expectRest()
		Expect(root.Get().Status).To(And(HaveField("KeyID", before.Status.KeyID), HaveField("Blocked", BeEmpty())))
		verifiersMark := verifier.roll("")

		Eventually(root.Get).Should(waitingFor(v1.Reissuing, "old pods to go"))
		skipSettling()
		Eventually(root.Get).Should(waitingFor(v1.Reissuing, "old pods to go: Deployment "+ns.Name+"/server"))
		Expect(verifier.mark()).To(Equal(verifiersMark))
		mark = server.roll(mark)
		rotated(before)

		By("dropping the old root from them too")
		skipSettling()
		server.roll(mark)
		verifier.roll(verifiersMark)
		Expect(patches()).To(HaveLen(5))
	})

	It("names those that cannot roll, waits one timeout in all, and lists them until they are mended", func() {
		root := ns.Authority("root").Apply("rotation: {propagation: 1s, overlap: 1s, pods: {timeout: 1h}}")
		before := root.Ready()
		ns.Request("web").Apply(web).Ready()
		paused := app{kind: "Deployment", name: "paused", label: "true", pod: mountingSecret("web"), more: "paused: true"}.start()
		manual := app{kind: "StatefulSet", name: "manual", label: "true", pod: paused.pod, more: "updateStrategy: {type: OnDelete}"}.start()
		broken := app{kind: "DaemonSet", name: "broken", label: "true", pod: paused.pod}.start()
		cause := func(name, text string) OmegaMatcher {
			return And(HaveField("Name", name), HaveField("Message", ContainSubstring(text)))
		}

		root.Rotate("1")
		Eventually(root.Get).Should(waitingFor(v1.Publishing, "old pods to go"))
		skipSettling()
		Eventually(root.Get).Should(HaveField("Status.Blocked", ConsistOf(cause("paused", "it is paused"), cause("manual", "OnDelete"))))
		Eventually(eventsOf(ns, "paused")).Should(ContainElement(MatchRegexp("Warning NotRestarted: .*kubectl rollout resume")))

		By("giving one a new pod that never gets ready")
		Eventually(broken.mark).ShouldNot(BeEmpty())
		Expect(plane.Kubectl(fmt.Sprintf(`{"apiVersion":"v1","kind":"Pod","metadata":{"name":"broken-1","namespace":%q,"labels":{"app":"broken"},
			"ownerReferences":[{"apiVersion":"apps/v1","kind":"DaemonSet","name":"broken","uid":"1","controller":true}]},
			"spec":{"containers":[{"name":"main","image":"none"}]}}`, ns.Name), "create", "--filename=-")).Error().NotTo(HaveOccurred())
		jump(59 * time.Minute)
		Eventually(root.Get).Should(HaveField("Status.Blocked", ContainElement(cause("broken", "new pod broken-1 is not ready"))))
		Expect(root.Get()).To(waitingFor(v1.Publishing, "and 2 more"))

		jump(2 * time.Minute)
		rotated(before)
		Eventually(eventsOf(ns, "root")).Should(ContainElement(HavePrefix("Warning PodsLeftBehind: Going on after waiting 1h")))
		skipSettling()
		whileStopped(func() {})
		ns.HMACKey("canary").Apply("").Ready()
		Expect(root.Get()).To(blocking("paused", "manual", "broken"))

		paused.more = "paused: false"
		ns.Apply(paused.manifest())
		paused.roll("")
		manual.deletePod()
		broken.deletePod()
		jump(6 * time.Minute)
		Eventually(root.Get).Should(blocking())
		Eventually(func() string { return string(ns.Secret("root").Data["state.json"]) }).ShouldNot(ContainSubstring("pods"))
	})

	It("waits for none in an emergency, and restarts them all", func() {
		root, hooks := ns.Authority("root").Apply(""), ns.HMACKey("hooks").Apply("")
		before, key := root.Ready(), hooks.Ready().Status.KeyID
		ns.Request("web").Apply(web).Ready()
		apps := []app{labelled("server", mountingSecret("web")).start(), labelled("signer", mountingSecret("hooks")).start()}
		root.Apply(fmt.Sprintf("compromisedKeys: [%q]", before.Status.KeyID))
		hooks.Rotate("1")
		hooks.Apply("rotation: {propagation: 0s, overlap: 0s}")
		rotated(before)
		Eventually(hooks.Get).Should(HaveField("Status", And(HaveField("Rotation", BeNil()), Not(HaveField("KeyID", key)))))
		skipSettling()
		Eventually(marked).WithArguments(apps).Should(HaveLen(2))
	})

	It("of an HMAC key waits for verifiers and then for signers, even with no propagation", func() {
		hooks := ns.HMACKey("hooks").Apply("rotation: {propagation: 0s, overlap: 1s}")
		key := hooks.Ready().Status.KeyID
		both := labelled("both", mountingSecret("hooks")).start()
		skipSettling()
		Eventually(wire.readsIn).WithArguments(ns.Name).Should(ContainElement("pods"))
		hooks.Rotate("1")
		skipSettling()
		Eventually(hooks.Get).Should(waitingFor(v1.Publishing, "/both"))
		mark := both.roll("")
		Eventually(hooks.Get).Should(waitingFor(v1.Retiring, "old pods to go"))
		skipSettling()
		Eventually(hooks.Get).Should(waitingFor(v1.Retiring, "/both"))
		Expect(string(ns.Secret("hooks").Data["keys.json"])).To(ContainSubstring(key))
		both.roll(mark)
		Eventually(hooks.Get).Should(HaveField("Status.Rotation", BeNil()))
		Expect(string(ns.Secret("hooks").Data["keys.json"])).NotTo(ContainSubstring(key))
	})

	It("names the pods that nothing vouches for, and waits for them if it is told to", func() {
		const reloads = `certwright.io/reloads: "true"`
		root := ns.Authority("root").Apply("trust: {secretName: trust}")
		before := root.Ready()
		ns.Request("web").Apply(web).Ready()
		ns.Request("elsewhere").Apply("selfSigned: true, dnsNames: [a.test]").Ready()
		plain := app{kind: "Deployment", name: "plain", pod: mountingSecret("web")}.start()
		startPod("reloads", reloads, mountingSecret("web"))
		startPod("unrelated", "", mountingSecret("elsewhere"))
		startPod("frozen", reloads, "containers: [{"+container+", envFrom: [{secretRef: {name: trust}}]}]")
		expectRest()
		Expect(wire.readsIn(ns.Name)).NotTo(ContainElement("pods"), "nothing rotates")

		root.Rotate("1")
		Eventually(root.Get).Should(clustertest.InPhase(v1.Publishing, HaveField("UnconfirmedPods", Equal(&v1.UnconfirmedPods{Count: 2, Pods: []v1.UnconfirmedPod{
			{Namespace: ns.Name, Name: "frozen", Message: "it uses Secret trust in its environment, which never refreshes; replace it in each phase"},
			{Namespace: ns.Name, Name: "plain-0", Message: "it uses Secret web; label Deployment plain with certwright.io/restart=true or, if it rereads its files, annotate the pod with certwright.io/reloads=true"},
		}}))))
		Eventually(eventsOf(ns, "root")).Should(ContainElement(HavePrefix("Warning UnconfirmedPods: Pods that may fail in this rotation: 2")))

		root.Apply("trust: {secretName: trust}, rotation: {propagation: 1s, overlap: 1s, pods: {waitFor: All, timeout: 1h}}")
		skipSettling()
		Eventually(root.Get).Should(waitingFor(v1.Publishing, "old pods to go: Pod "+ns.Name+"/frozen"))
		ns.Remove(&corev1.Pod{}, "frozen")
		Eventually(root.Get).Should(waitingFor(v1.Publishing, "/plain-0 (it uses Secret web"))

		By("going on after the timeout, and listing the pod for as long as it lives")
		jump(61 * time.Minute)
		rotated(before)
		Eventually(root.Get).Should(blocking("plain-0"))
		plain.deletePod()
		Eventually(root.Get).Should(blocking())
		expectRest()
		lists := strings.Count(strings.Join(wire.readsIn(ns.Name), " "), "pods")
		jump(time.Hour)
		expectRest()
		Expect(strings.Count(strings.Join(wire.readsIn(ns.Name), " "), "pods")).To(Equal(lists))
	})
})
