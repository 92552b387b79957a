//go:build cluster && linux

package cluster

import (
	"fmt"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	v1 "certwright.io/certwright/api/v1"
)

var _ = Describe("Pod certificates", func() {
	const page = "docs/cluster-signer.md"

	BeforeEach(install)

	It("come from a kubelet's request, and pods under the old root and the new accept each other", func() {
		system := cluster.Namespace(systemNamespace)
		manifest := block(page, "yaml", "clusterSigner:") + "  " + rotationSpec(0)
		kubectlWith(manifest, "apply")
		pods := system.Authority("pods")
		oldRoot := pods.Ready().Status.KeyID
		DeferCleanup(kubectl, "delete", "clustertrustbundle", "certwright.io:certwright-system.pods:roots")
		DeferCleanup(kubectlWith, manifest, "delete")

		in := newNamespace()
		var example corev1.Pod
		Expect(yaml.UnmarshalStrict([]byte(strings.ReplaceAll(block(page, "yaml", "podCertificate:"), shopNamespace, in.Name)), &example)).To(Succeed())
		id := fmt.Sprintf("spiffe://acme.internal/ns/%s/sa/default", in.Name)
		peer := func(name string) workload {
			return newWorkload(in, name, "peer", "-credentials", "/run/identity/credentials.pem", "-roots", "/run/identity/roots.pem", "-uri", id).
				mount("/run/identity", example.Spec.Volumes[0].VolumeSource).expose()
		}
		web := peer("web")
		db := peer("db")
		late := peer("late")
		start(web.calling(db, late), db)
		awaitCalls(link{web, db})
		verify := "cd /run/identity; openssl verify -x509_strict -CAfile roots.pem credentials.pem; openssl x509 -in credentials.pem -noout -ext subjectAltName"
		Expect(web.shell(verify)).To(And(HavePrefix("credentials.pem: OK"), ContainSubstring("URI:"+id)))

		By("verifying a pod by its DNS name with curl, which refuses one that has another")
		curl := newWorkload(in, "curl", "sleep", "infinity").mount("/run/identity", example.Spec.Volumes[0].VolumeSource).resolve(in.Name, "web").resolve(in.Name, "db")
		start(curl)
		call := "cd /run/identity; curl -sS -o /dev/null -w '%{http_code}' --cacert roots.pem --cert credentials.pem "
		Eventually(curl.shell).WithArguments(call + web.url() + " || true").Should(Equal("200"))
		Expect(curl.shell(call + db.url() + " || true")).To(ContainSubstring("no alternative certificate subject name matches"))

		By("rotating, and starting a pod as soon as the new root signs")
		pods.Rotate("1")
		Eventually(pods.Get).Should(HaveField("Status.KeyID", Not(Equal(oldRoot))))
		start(late.calling(db))
		expectUnbroken(link{late, db}, oldRoot)
		expectUnbroken(link{web, late}, pods.Get().Status.KeyID)
		expectUnbroken(link{web, db}, oldRoot)
		// A refusal before the first success would pass for the wait for a Service.
		Expect(web.log() + late.log()).NotTo(ContainSubstring("certificate"))

		By("keeping the old root for as long as a pod's certificate needs it, whatever the overlap")
		awaitPhase(pods, v1.Retiring)
		end, err := time.Parse("notAfter=2006-01-02 15:04:05Z\n", web.shell("openssl x509 -in /run/identity/credentials.pem -noout -enddate -dateopt iso_8601"))
		Expect(err).NotTo(HaveOccurred())
		Expect(pods.Get().Status.Rotation.Until.Time).To(BeTemporally(">=", end))
		Expect(web.shell("grep -c BEGIN /run/identity/roots.pem")).To(Equal("2\n"))
		expectNoErrorsLogged()
	})
})
