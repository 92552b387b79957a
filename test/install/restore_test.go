package install

import (
	"context"
	"encoding/json"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
)

// backUp takes what docs/backup.md does, and strips what it strips.
func backUp(namespace string, what ...string) string {
	GinkgoHelper()
	var list unstructured.UnstructuredList
	Expect(list.UnmarshalJSON([]byte(shared.kubectl(append([]string{"get", "--namespace", namespace, "--output", "json"}, what...)...)))).To(Succeed())
	for _, item := range list.Items {
		delete(item.Object, "status")
		for _, field := range []string{"uid", "resourceVersion", "creationTimestamp", "ownerReferences"} {
			unstructured.RemoveNestedField(item.Object, "metadata", field)
		}
	}
	text, err := json.Marshal(&list)
	Expect(err).NotTo(HaveOccurred())
	return write("backup.json", string(text))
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
	in.Authority("retiring").Apply("rotation: {propagation: 0s}")
	in.Request("early").Apply("issuerRef: {name: publishing}, dnsNames: [early.test]")
	in.Request("late").Apply("issuerRef: {name: retiring}, dnsNames: [late.test]")
	in.HMACKey("rotating").Apply("")
	shared.kubectl(ready...)
	shared.kubectl("annotate", "--namespace", in.Name, "certificateauthority/publishing", "certificateauthority/retiring", "hmackey/rotating", v1.RotateAnnotation+"=once")
	rotations := rotationsIn(in)
	before := contents(in)
	secrets := backUp(in.Name, "secrets,configmaps", "--selector", "certwright.io/managed=true")
	resources := backUp(in.Name, "certwright")

	there := emptyCluster()
	_, err := there.plane.Install(ctx)
	Expect(err).NotTo(HaveOccurred())
	operator := there.startIn(controlplane.OperatorNamespace)
	restored := there.Namespace(in.Name)
	there.kubectl("create", "-f", secrets)
	there.kubectl("create", "-f", resources)
	there.kubectl(ready...)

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
