package controllers

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

var _ = Describe("the operator", func() {
	It("issues with one write to the Secret and one to the status", func() {
		ns.Authority("root").Apply("").Ready()
		ns.Request("web").Apply(web).Ready()
		ns.Request("rsa").Apply(web + ", privateKey: {algorithm: RSA-2048}").Ready()
		ns.HMACKey("hooks").Apply("").Ready()
		expectRest()
		Expect(wire.writesIn(ns.Name)).To(Equal([]string{
			"POST secrets", "PUT certificateauthorities/root/status",
			"POST secrets", "PUT certificaterequests/web/status",
			"POST secrets", "PUT certificaterequests/rsa/status",
			"POST secrets", "PUT hmackeys/hooks/status",
		}))
	})

	It("writes nothing after a restart, or when the same manifests are applied again", func() {
		apply := func() {
			ns.Authority("root").Apply("revocation: {}, trust: {configMapName: trust}").Ready()
			ns.Authority("services").Apply("issuerRef: {name: root}").Ready()
			ns.Request("web").Apply("issuerRef: {name: services}, dnsNames: [web.test]").Ready()
			ns.HMACKey("hooks").Apply("rotation: {every: 30d}").Ready()
		}
		apply()
		Eventually(func() error { return ns.Get(context.Background(), ns.Key("trust"), &corev1.ConfigMap{}) }).Should(Succeed())
		whileStopped(wire.reset)
		apply()
		// An object made afterwards shows that the new operator has got to work.
		cluster.NewNamespace().Request("canary").Apply("selfSigned: true, dnsNames: [a.test]").Ready()
		expectRest()
		Expect(wire.writesIn(ns.Name)).To(BeEmpty())
	})

	It("makes no second key while its cache of Secrets is stale", func() {
		wire.secrets.Lock()
		release := sync.OnceFunc(wire.secrets.Unlock)
		DeferCleanup(release)
		apply := func(more string) {
			ns.Authority("root").Apply("deletionPolicy: Retain, renewBefore: " + more).Ready()
			ns.Request("web").Apply(web + ", renewBefore: " + more).Ready()
			ns.HMACKey("hooks").Apply("rotation: {overlap: " + more + "}").Ready()
		}
		apply("1d")
		Expect(running.GetCache().Get(context.Background(), ns.Key("web"), &corev1.Secret{})).NotTo(Succeed(), "the cache should be stale")
		apply("2d")
		release()
		expectRest()
		Expect(wire.writesIn(ns.Name)).To(WithTransform(func(writes []string) []string {
			return slices.DeleteFunc(writes, func(w string) bool { return !strings.Contains(w, "secrets") })
		}, Equal([]string{"POST secrets", "POST secrets", "POST secrets"})))
	})

	It("leaves an orphaned Secret so, while its cache of requests has yet to hear of the deletion", func() {
		request := ns.Request("web").Apply("selfSigned: true, dnsNames: [a.test]").Ready()
		Expect(ns.Secret("web").OwnerReferences).To(HaveLen(1))
		expectRest()
		wire.requests.Lock()
		DeferCleanup(wire.requests.Unlock)
		wire.reset()
		Expect(cluster.Delete(context.Background(), request, client.PropagationPolicy("Orphan"))).To(Succeed())
		ns.EditSecret("web", func(secret *corev1.Secret) { secret.OwnerReferences = nil }) // as the collector does
		Eventually(func() []string { return append(wire.readsIn(ns.Name), wire.writesIn(ns.Name)...) }).ShouldNot(BeEmpty())
		expectRest()
		Expect(ns.Secret("web").OwnerReferences).To(BeEmpty())
	})

	// Flux needs them to take over a Secret that it has not created.
	It("keeps the managed fields of a request's Secret through a renewal", func() {
		request := ns.Request("web").Apply("selfSigned: true, dnsNames: [a.test], validity: 3h, renewBefore: 1h")
		serial := request.Ready().Status.Serial
		created := ns.Secret("web").ManagedFields
		Expect(created).To(HaveLen(1))
		// The restart makes sure that the renewal reads the Secret from the cache.
		whileStopped(func() { jump(150 * time.Minute) })
		Eventually(request.Get).ShouldNot(HaveField("Status.Serial", serial))
		Expect(ns.Secret("web").ManagedFields).To(ConsistOf(HaveField("Manager", created[0].Manager)))
	})

	It("caches its own Secrets and nobody else's, even those that it reads", func() {
		ns.PutSecret("old", map[string][]byte{"key": []byte("theirs")})
		ns.HMACKey("hooks").Apply("import: {secretName: old}").Ready()
		Eventually(func() ([]corev1.Secret, error) {
			var cached corev1.SecretList
			err := running.GetCache().List(context.Background(), &cached, client.InNamespace(ns.Name))
			return cached.Items, err
		}).Should(ConsistOf(HaveField("Name", "hooks")))
	})
})
