package controllers

import (
	"context"
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

var _ = Describe("policy", func() {
	var (
		tenant    clustertest.Namespace
		root      clustertest.Handle[*v1.CertificateAuthority]
		from, own string
	)
	spec := func(entry string) string {
		return quick + `, templates: [{name: team, template: ca, extensions: {nameConstraints: {permitted: {dnsNames: [team.test]}}}}],
			policy: [{namespaceSelector: {matchLabels: {team: ` + ns.Name + `}}, ` + entry + `}]`
	}
	const services = `dnsNames: ["*.{namespace}.svc"]`

	BeforeEach(func() {
		tenant = cluster.NewNamespace()
		label(tenant, ns.Name)
		from = fmt.Sprintf("issuerRef: {name: root, namespace: %s}", ns.Name)
		own = fmt.Sprintf("%s, dnsNames: [web.%s.svc]", from, tenant.Name)
		root = ns.Authority("root").Apply(spec(services + ", maxValidity: 90d"))
		root.Ready()
	})

	It("grants what it lists, for no longer than maxValidity", func() {
		Expect(tenant.Request("web").Apply(own).Ready().Status.NotAfter.Time).To(BeTemporally("~", time.Now().Add(90*24*time.Hour), 5*time.Minute))
		expectSound(tenant.Secret("web"))
		ns.Request("anything").Apply(web).Ready()
	})

	It("leaves no road around it", func() {
		tenant.Request("name").Apply(fmt.Sprintf("%s, dnsNames: [a.%s.svc, db.bank.svc]", from, tenant.Name)).Reports(v1.ReasonDenied, fmt.Sprintf(
			`spec.dnsNames[1]: "db.bank.svc" is not allowed for namespace %s by authority %s/root; allowed: *.%[1]s.svc`, tenant.Name, ns.Name))
		named, publicKey := newCSR("/", "subjectAltName=DNS:db.bank.svc")
		promoted, _ := newCSR("/CN=db.bank.svc")
		other, _ := newCSR("/", "subjectAltName=DNS:a."+tenant.Name+".svc,otherName:1.3.6.1.4.1.311.20.2.3;UTF8:admin@bank")
		for name, spec := range map[string]string{
			"csr":        fmt.Sprintf("%s, csr: %q", from, named),
			"promoted":   fmt.Sprintf("%s, csr: %q", from, promoted),
			"other-name": fmt.Sprintf("%s, csr: %q", from, other),
			"public-key": fmt.Sprintf("%s, publicKey: %q, dnsNames: [db.bank.svc]", from, publicKey),
			"subject":    own + `, subject: "/O=system:masters"`,
			"template":   own + ", template: team",
			"extension":  own + `, extensions: {custom: [{oid: "1.2.3", value: "BQA="}]}`,
			"validity":   own + ", validity: 91d",
		} {
			tenant.Request(name).Apply(spec).Reports(v1.ReasonDenied)
		}
		tenant.Authority("child").Apply(from).Reports(v1.ReasonDenied, "spec.template")
		Expect(wire.writesIn(tenant.Name)).NotTo(ContainElement(ContainSubstring("secrets")))
	})

	It("re-judges on a change of labels or policy; the denied keep their Secret and get ca.crt", func() {
		request := tenant.Request("web").Apply(own)
		first := request.Ready()
		label(tenant, "other")
		request.Reports(v1.ReasonDenied)
		label(tenant, ns.Name)
		Expect(request.Ready().Status.Serial).To(Equal(first.Status.Serial))

		before := root.Apply(spec("dnsNames: [other.test]")).Ready()
		request.Reports(v1.ReasonDenied, "other.test")
		root.Rotate("1")
		Eventually(tenant.Secret).WithArguments("web").Should(trusting(rotated(before).Status.Certificate))
		Expect(request.Get().Status).To(And(HaveField("Serial", first.Status.Serial), HaveField("RenewalTime", BeNil())))
	})

	It("lets no tenant hold a rotation, by its own waits or by undoing the operator's writes", func(ctx SpecContext) {
		before := root.Apply(spec(services + `, templates: [server, team], subjects: ["/CN=*"]`)).Ready()
		tenant.Authority("child").Apply(from + ", template: team, rotation: {propagation: 100y, overlap: 100y}").Ready()
		tenant.Request("below").Apply("issuerRef: {name: child}, dnsNames: [a.team.test]").Ready()
		tenant.Request("web").Apply(own).Ready()

		undoing, stop := context.WithCancel(ctx)
		defer stop()
		for _, name := range []string{"web", "child"} {
			go func(old *corev1.Secret) {
				for old.ResourceVersion = ""; undoing.Err() == nil; time.Sleep(20 * time.Millisecond) {
					_ = tenant.Update(undoing, old.DeepCopy())
				}
			}(tenant.Secret(name))
		}
		root.Rotate("1")
		rotated(before)
	})
})
