package e2e

import (
	"context"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/mount"
	"certwright.io/certwright/test/rig/workload"
)

var _ = Describe("Rotating twice under traffic", Label("proof"), func() {
	Describe("a root", func() {
		It("fails no handshake, while the operator is being killed", func() {
			tally := rotateRoot(proofConditions)
			Expect(tally.Failures).To(BeEmpty())
			Expect(tally.Signers).To(HaveLen(3), "each root must have carried traffic")
		})
		It("fails some with propagation: 0s", func() {
			Expect(control(rotateRoot)).To(ContainElement(MatchError(ContainSubstring("certificate signed by unknown authority"))))
		})
	})

	Describe("an HMAC key", func() {
		It("has no message rejected, while the operator is being killed", func() {
			tally := rotateHMACKey(proofConditions)
			Expect(tally.Failures).To(BeEmpty())
			Expect(tally.Signers).To(HaveLen(3), "each key must have carried traffic")
		})
		It("has some rejected with propagation: 0s", func() {
			Expect(control(rotateHMACKey)).To(ContainElement(MatchError(mount.ErrUnknownKey)))
		})
	})
})

// control shows that the proof can fail. It gets three tries, because a machine
// that stalls at the right moment gives workloads the time that propagation would.
func control(rotate func(conditions) workload.Tally) (failures []error) {
	for try := 0; try < 3 && len(failures) == 0; try++ {
		failures = rotate(controlConditions).Failures
	}
	return failures
}

func rotateRoot(c conditions) workload.Tally {
	ns := cluster.NewNamespace()
	root := ns.Authority("root")
	setOverlap := func(overlap time.Duration) {
		root.Apply(fmt.Sprintf("trust: {secretName: trust}, rotation: {propagation: %s, overlap: %s}", duration.Format(c.propagation), duration.Format(overlap)))
	}
	setOverlap(time.Hour)
	root.Ready()
	// Its own overlap is the default month, which must not keep an old root trusted.
	ns.Authority("services").Apply("issuerRef: {name: root}").Ready()
	secrets := make([]string, proofWorkloads)
	for i := range secrets {
		secrets[i] = fmt.Sprint("workload-", i)
		ns.Request(secrets[i]).Apply("issuerRef: {name: services}, dnsNames: [mesh.test]")
	}
	for _, name := range secrets {
		ns.Request(name).Ready()
	}

	t := newTrial(ns, secrets, c)
	exchange, err := workload.MutualTLS(t.volumes, "mesh.test")
	Expect(err).NotTo(HaveOccurred())
	t.start(exchange)
	t.rotateTwice(root.Rotate, setOverlap, func() (string, *v1.RotationStatus) {
		status := root.Get().Status
		return status.KeyID, status.Rotation
	})

	By("finding the old roots trusted nowhere")
	last, err := cert.Parse([]byte(root.Get().Status.Certificate))
	Expect(err).NotTo(HaveOccurred())
	onlyLast := WithTransform(cert.ParseAll, HaveExactElements(Satisfy(func(c *x509.Certificate) bool { return c.Equal(last) })))
	Eventually(func(g Gomega) {
		var all corev1.SecretList
		g.Expect(ns.List(context.Background(), &all, client.InNamespace(ns.Name))).To(Succeed())
		g.Expect(all.Items).To(HaveLen(proofWorkloads+3), "the workloads, two authorities and the trust copy")
		for _, secret := range all.Items {
			g.Expect(secret.Data["ca.crt"]).To(onlyLast, "Secret %s", secret.Name)
		}
		for _, v := range t.volumes {
			g.Expect(os.ReadFile(filepath.Join(v.Dir, "ca.crt"))).To(onlyLast, "the volume of %s", v.Secret)
		}
	}).WithPolling(250 * time.Millisecond).Should(Succeed())
	Expect(root.Get().Status.Blocked).To(BeEmpty())
	return t.finish()
}

func rotateHMACKey(c conditions) workload.Tally {
	ns := cluster.NewNamespace()
	key := ns.HMACKey("webhooks")
	setOverlap := func(overlap time.Duration) {
		key.Apply(fmt.Sprintf("rotation: {propagation: %s, overlap: %s}", duration.Format(c.propagation), duration.Format(overlap)))
	}
	setOverlap(time.Hour)
	key.Ready()
	secrets := make([]string, proofWorkloads)
	for i := range secrets {
		secrets[i] = "webhooks"
	}

	t := newTrial(ns, secrets, c)
	exchange, err := workload.SignedMessages(t.volumes)
	Expect(err).NotTo(HaveOccurred())
	t.start(exchange)
	t.rotateTwice(key.Rotate, setOverlap, func() (string, *v1.RotationStatus) {
		status := key.Get().Status
		return status.KeyID, status.Rotation
	})

	By("finding the old keys accepted nowhere")
	onlyLast := WithTransform(keyset.Parse, HaveExactElements(HaveField("ID", key.Get().Status.KeyID)))
	for _, v := range t.volumes {
		Eventually(os.ReadFile).WithArguments(filepath.Join(v.Dir, keyset.SetFile)).Should(onlyLast)
	}
	return t.finish()
}
