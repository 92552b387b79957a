package e2e

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
	"github.com/onsi/gomega/gexec"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

func startRevoke(ns clustertest.Namespace, name string, flags ...string) *gexec.Session {
	GinkgoHelper()
	args := append([]string{"revoke", "--kubeconfig", plane.Kubeconfig, ns.Key(name).String()}, flags...)
	run, err := gexec.Start(exec.Command(filepath.Join(plane.Root, "bin", "certwright"), args...), GinkgoWriter, GinkgoWriter)
	Expect(err).NotTo(HaveOccurred())
	return run
}

var _ = Describe("certwright revoke", Label("revocation"), func() {
	var (
		ns, tenant clustertest.Namespace
		root       clustertest.Handle[*v1.CertificateAuthority]
		spec, from string
	)
	BeforeEach(func() {
		ns, tenant = cluster.NewNamespace(), cluster.NewNamespace()
		spec = `revocation: {}, rotation: {propagation: 0s}, policy: [{namespaceSelector: {}, dnsNames: ["*.shop.test"]}]`
		from = fmt.Sprintf("issuerRef: {name: root, namespace: %s}", ns.Name)
		root = ns.Authority("root").Apply(spec)
	})
	listed := func() []v1.RevokeEntry { return root.Get().Spec.Revoke }

	It("shows and revokes what a tenant holds, once for a serial", func() {
		web := tenant.Request("web").Apply(from + ", dnsNames: [a.shop.test, b.shop.test]")
		serial := web.Ready().Status.Serial
		run := startRevoke(tenant, "web", "--reason", "SUPERSEDED").Wait()
		Expect(run).To(gexec.Exit(0))
		Expect(run.Err).To(gbytes.Say(`Authority +%s/root\nSerial +%s\nSubject .*CN=a.shop.test\nDNS name +a.shop.test\nDNS name +b.shop.test\n`, ns.Name, serial))
		Eventually(web.Get).ShouldNot(HaveField("Status.Serial", serial))

		Expect(startRevoke(tenant, "web", "--serial", strings.ToUpper(serial)).Wait()).To(And(gexec.Exit(0), gbytes.Say("already")))
		Expect(startRevoke(tenant, "web", "--serial", "01").Wait()).To(gexec.Exit(1))
		Expect(listed()).To(HaveExactElements(v1.RevokeEntry{Serial: serial, Reason: "superseded"}))
		Expect(startRevoke(tenant, "web", "--serial", serial, "--reason", "keyCompromise").Wait()).To(gexec.Exit(0))
		Expect(listed()).To(HaveExactElements(v1.RevokeEntry{Serial: serial, Reason: "keyCompromise"}))
	})

	It("prints an entry that can be applied, here for an intermediate", func() {
		serial := ns.Authority("services").Apply(from).Ready().Status.Serial
		run := startRevoke(ns, "services", "--intermediate", "--print", "--reason", "cACompromise").Wait()
		Expect(run).To(gexec.Exit(0))
		Expect(listed()).To(BeEmpty())
		ns.Apply("kind: CertificateAuthority\nmetadata: {name: root}\nspec:\n  revoke:\n" + strings.ReplaceAll(string(run.Out.Contents()), "\n-", "\n  -"))
		Expect(listed()).To(HaveExactElements(v1.RevokeEntry{Serial: serial, Reason: "cACompromise"}))
	})

	It("finds the retiring key that signed, whatever the spec names now", func() {
		web := tenant.Request("web")
		serial := web.Apply(from + ", dnsNames: [a.shop.test]").Ready().Status.Serial
		web.Apply("issuerRef: {name: absent}, dnsNames: [a.shop.test]").Reports(v1.ReasonIssuerNotFound)
		before := root.Ready().Status.KeyID
		root.Rotate("1")
		Eventually(root.Get).ShouldNot(HaveField("Status.KeyID", before))
		Expect(startRevoke(tenant, "web").Wait()).To(gexec.Exit(0))
		Expect(listed()).To(HaveExactElements(HaveField("Serial", serial)))
	})

	It("is not led to a certificate that a tenant has planted in its Secret", func() {
		deviceSpec := fmt.Sprintf("%s, dnsNames: [a.shop.test], publicKey: %q", from, newPublicKey())
		device := tenant.Request("device").Apply(deviceSpec)
		own := device.Ready().Status
		plant := func(other v1.CertificateRequestStatus) {
			tenant.EditSecret("device", func(s *corev1.Secret) {
				var state map[string]string
				Expect(json.Unmarshal([]byte(s.Annotations["certwright.io/state"]), &state)).To(Succeed())
				s.Annotations["certwright.io/state"] = strings.Replace(s.Annotations["certwright.io/state"], state["fingerprint"], other.Fingerprint, 1)
				s.Data["tls.crt"] = []byte(other.Certificate)
			})
		}
		bank := ns.Request("bank").Apply(from + ", dnsNames: [bank.test]").Ready().Status

		By("forging a certificate with the victim's serial")
		forged := tenant.Request("forged").Apply(fmt.Sprintf("selfSigned: true, dnsNames: [a.shop.test], serial: {value: %q}", bank.Serial)).Ready().Status
		plant(forged)
		Eventually(device.Get).Should(HaveField("Status.Serial", Not(BeElementOf(own.Serial, bank.Serial))), "the operator replaces it")
		device.Ready()

		By("forging it again, with a spec that keeps the operator from replacing it")
		device.Apply(deviceSpec + ", template: missing").Reports(v1.ReasonInvalidSpec)
		plant(forged)
		Eventually(device.Get).Should(HaveField("Status.Fingerprint", forged.Fingerprint))
		run := startRevoke(tenant, "device", "--serial", bank.Serial).Wait()
		Expect(run).To(gexec.Exit(1))
		Expect(run.Err).To(gbytes.Say("no key of authority %s/root signed", ns.Name))

		By("copying the victim's own")
		plant(bank)
		Eventually(device.Get).Should(HaveField("Status.Fingerprint", bank.Fingerprint))
		for _, flags := range [][]string{nil, {"--print"}} {
			run = startRevoke(tenant, "device", flags...).Wait()
			Expect(run).To(gexec.Exit(1))
			Expect(run.Err).To(gbytes.Say(`(?s)bank.test.*may be someone else's.*--serial %s`, bank.Serial))
			Expect(run.Out.Contents()).To(BeEmpty())
		}
		Expect(listed()).To(BeEmpty())
		Expect(startRevoke(tenant, "device", "--serial", bank.Serial).Wait()).To(gexec.Exit(0))
		Expect(listed()).To(HaveExactElements(HaveField("Serial", bank.Serial)))
	})

	It("loses no entry to other runs at the same time", func() {
		var want []v1.RevokeEntry
		for i := range 8 {
			serial := ns.Request(fmt.Sprint("web-", i)).Apply(from + ", subject: CN=web").Ready().Status.Serial
			want = append(want, v1.RevokeEntry{Serial: serial, Reason: "unspecified"})
		}
		var runs []*gexec.Session
		for i := range want {
			runs = append(runs, startRevoke(ns, fmt.Sprint("web-", i)))
		}
		Eventually(runs).Should(HaveEach(gexec.Exit(0)))
		Expect(listed()).To(ConsistOf(want))
	})

	It("explains the limit of 1000 serials", func() {
		ns.Request("web").Apply(from + ", subject: CN=web").Ready()
		entries := make([]string, 1000)
		for i := range entries {
			entries[i] = fmt.Sprintf("{serial: '%x'}", i+1)
		}
		root.Apply(spec + ", revoke: [" + strings.Join(entries, ",") + "]").Ready()
		run := startRevoke(ns, "web").Wait()
		Expect(run).To(gexec.Exit(2))
		Expect(run.Err).To(gbytes.Say("lists 1000 serials, which is the most; to make room, rotate it"))

		By("removing the entries, which the authority still remembers")
		root.Apply(spec).Ready()
		Expect(startRevoke(ns, "web").Wait().Err).To(gbytes.Say("warning: the authority remembers 1000 serials"))
		root.Reports(v1.ReasonInvalidSpec, "is NOT revoked")
	})

	It("says what is wrong with its input", func() {
		root.Ready()
		ns.Request("waiting").Apply("issuerRef: {name: absent}, subject: CN=web").Reports(v1.ReasonIssuerNotFound)
		for args, message := range map[string]string{
			"a/b":                 "is not NAMESPACE/NAME",
			"root":                "add --intermediate",
			"root --intermediate": "no authority here can revoke it",
			"waiting":             "holds no certificate",
			"waiting --reason x":  "--reason: .* use one of unspecified, keyCompromise",
			"waiting --serial=":   "--serial: .* write it in hex",
		} {
			words := strings.Fields(args)
			run := startRevoke(ns, words[0], words[1:]...).Wait()
			Expect(run).To(gexec.Exit(2), args)
			Expect(run.Err).To(gbytes.Say(message))
		}
	})
})
