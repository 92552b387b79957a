package install

import (
	"context"
	"os/exec"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
	"certwright.io/certwright/test/rig/needs"
)

// backupCommands are the manual's, confined to a namespace since the cluster is shared.
func backupCommands(text, namespace string) string {
	GinkgoHelper()
	needs.Program(GinkgoTB(), "jq")
	return strings.NewReplacer(" -A ", " -n "+namespace+" ", "certwright-system", namespace).Replace(commandsOf("docs/backup.md", text))
}

// shellIn prepares commands to run in a directory, as the administrator.
func (c testCluster) shellIn(dir, commands string) *exec.Cmd {
	cmd := c.plane.Shell(c.plane.Kubeconfig, commands)
	cmd.Dir = dir
	return cmd
}

// backUp works in dir, which has no backup yet, and returns where the files are.
func backUp(dir, namespace string) string {
	GinkgoHelper()
	clustertest.Output(shared.shellIn(dir, backupCommands("umask", namespace)))
	files, err := filepath.Glob(filepath.Join(dir, "*", "secrets.json"))
	Expect(err).NotTo(HaveOccurred())
	Expect(files).To(HaveLen(1))
	return filepath.Dir(files[0])
}

func contents(in clustertest.Namespace) map[string]map[string][]byte {
	GinkgoHelper()
	var secrets corev1.SecretList
	Expect(in.List(context.Background(), &secrets, client.InNamespace(in.Name))).To(Succeed())
	data := map[string]map[string][]byte{}
	for _, secret := range secrets.Items {
		data[secret.Name] = secret.Data
	}
	return data
}

// rotationsIn waits until each rotation is waiting for time to pass.
func rotationsIn(in clustertest.Namespace) (rotations []*v1.RotationStatus) {
	GinkgoHelper()
	waiting := func(phase v1.Phase) OmegaMatcher {
		return And(Not(BeNil()), HaveField("Phase", phase), HaveField("Until", Not(BeNil())))
	}
	Eventually(func() []*v1.RotationStatus {
		rotations = []*v1.RotationStatus{
			in.Authority("publishing").Get().Status.Rotation, in.Authority("retiring").Get().Status.Rotation, in.HMACKey("rotating").Get().Status.Rotation,
		}
		return rotations
	}).Should(HaveExactElements(waiting(v1.Publishing), waiting(v1.Retiring), waiting(v1.Publishing)))
	return rotations
}

var _ = It("A restore into an empty cluster changes no key or certificate, even in mid-rotation", func(ctx SpecContext) {
	in := shared.NewNamespace()
	ready := []string{"wait", "--for=condition=Ready", "--timeout=1m", "--namespace", in.Name, "certwright", "--all"}
	shared.kubectl("apply", "--namespace", in.Name, "-k", "config/samples")
	in.Authority("publishing").Apply("trust: {secretName: trust}, revocation: {}, revoke: [{serial: '0a'}]")
	in.Authority("retiring").Apply("rotation: {propagation: 0s}, deletionPolicy: Delete")
	in.Request("early").Apply("issuerRef: {name: publishing}, dnsNames: [early.test]")
	in.Request("late").Apply("issuerRef: {name: retiring}, dnsNames: [late.test]")
	in.HMACKey("rotating").Apply("")
	shared.kubectl(ready...)
	shared.kubectl("annotate", "--namespace", in.Name, "certificateauthority/publishing", "certificateauthority/retiring", "hmackey/rotating", v1.RotateAnnotation+"=once")
	rotations := rotationsIn(in)
	before := contents(in)
	backup := backUp(GinkgoT().TempDir(), in.Name)

	there := emptyCluster()
	_, err := there.plane.Install(ctx)
	Expect(err).NotTo(HaveOccurred())
	there.startControllers()
	operator := there.startIn(controlplane.OperatorNamespace)
	restored := there.Namespace(in.Name)
	for line := range strings.Lines(backupCommands("kubectl wait", in.Name)) {
		clustertest.Output(there.shellIn(backup, line))
		there.AwaitCollector()
	}

	for i, rotation := range rotationsIn(restored) {
		Expect(rotation.Until).To(Equal(rotations[i].Until), "the wait neither starts again nor is cut short")
	}
	Expect(contents(restored)).To(Equal(before))
	Expect(restored.Secret("web-tls").OwnerReferences).To(HaveExactElements(HaveField("UID", restored.Request("web").Get().UID)))
	for _, kind := range []string{v1.KindCertificateAuthority, v1.KindCertificateRequest, v1.KindHMACKey} {
		Expect(operator.scrape()).To(HaveKeyWithValue(`certwright_issuances_total{kind="`+kind+`"}`, 0.0))
	}

	By("finishing the rotation there")
	restored.Authority("publishing").Apply("trust: {secretName: trust}, revocation: {}, revoke: [{serial: '0a'}], rotation: {propagation: 0s, overlap: 0s}")
	Eventually(restored.Authority("publishing").Get).Should(HaveField("Status.Rotation", BeNil()))
	next := restored.Secret("publishing").Data["tls.crt"]
	Expect(next).NotTo(Equal(before["publishing"]["tls.crt"]))
	Expect(string(before["early"]["ca.crt"])).To(ContainSubstring(string(next)), "it is the root that had been published")
})

var _ = It("A backup that fails says so and spoils no other, from which a lost Secret comes back", func() {
	in := shared.NewNamespace()
	root := in.Authority("root").Apply("")
	root.Ready()
	in.Request("web").Apply("issuerRef: {name: root}, dnsNames: [web.test]").Ready()
	before := contents(in)
	dir := GinkgoT().TempDir()
	backup := backUp(dir, in.Name)

	nobody, err := shared.plane.UserKubeconfig("nobody")
	Expect(err).NotTo(HaveOccurred())
	refused := shared.plane.Shell(nobody, backupCommands("umask", in.Name))
	refused.Dir = dir
	Expect(refused.Run()).NotTo(Succeed())

	in.Remove(&corev1.Secret{}, "root")
	root.Reports(v1.ReasonKeyLost)
	clustertest.Output(shared.shellIn(backup, backupCommands(`.metadata.name == "root"`, in.Name)))
	root.Ready()
	Expect(contents(in)).To(Equal(before))
})
