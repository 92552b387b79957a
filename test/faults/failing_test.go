package faults

import (
	"bytes"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
)

// RSA keys are made in the background, which is one more way to be woken.
const withRSA = ", privateKey: {algorithm: RSA-2048}"

var _ = Describe("An object that always fails", func() {
	It("delays no other, holds no rotation for long, and is retried ever more slowly", func() {
		victims := []struct {
			name, more string
			// issued has a certificate from before, and unreadable fails to be read too.
			issued, unreadable bool
			fault              fault
		}{
			{name: "bad-a", issued: true, fault: http.StatusInternalServerError},
			{name: "bad-b", issued: true, more: withRSA, fault: http.StatusInternalServerError},
			{name: "bad-c", issued: true, unreadable: true, fault: http.StatusInternalServerError},
			{name: "bad-d", more: withRSA, fault: http.StatusConflict},
			{name: "bad-e", more: withRSA, fault: http.StatusForbidden},
		}
		f := newFixture().issue()
		for _, v := range victims {
			secretWatch.markHeldBack(f.Name, v.name)
			if v.issued {
				f.Request(v.name).Apply(leafSpec + v.more).Ready()
			}
		}
		tries := map[string]int{}
		apiProxy.set(func(c call) fault {
			for _, v := range victims {
				named := strings.HasSuffix(c.URL.Path, "/"+v.name) || bytes.Contains(c.body, []byte("/"+v.name))
				fails := c.isWrite() || v.unreadable
				if named && c.isForSecrets() && fails {
					tries[v.name]++
					return v.fault
				}
			}
			return noFault
		})
		for _, v := range victims {
			f.Request(v.name).Apply(leafSpec + v.more)
		}

		old := f.startRotation()
		f.Request("bystander").Apply("selfSigned: true, dnsNames: [bystander.test]" + withRSA).Ready()
		f.Request("bystander").Delete()
		f.await(f.rootReplaced(old))

		apiProxy.set(nil)
		// Without back-off, the rotation would have left room for thousands.
		Expect(tries).To(And(HaveLen(len(victims)), HaveEach(BeNumerically("<", 40))))
		// A change is acted on at once, however far away the next retry is.
		for _, v := range victims {
			f.Request(v.name).Rotate("now")
		}
	})

	It("gets one RSA key, and not one for each try, while its issuer's token is away", func() {
		f := &fixture{Namespace: cluster.NewNamespace()}
		clearAfterwards(f.Namespace)
		f.Authority("services").Apply("")
		f.Request("web").Apply(leafSpec).Ready()
		f.edit("services", func(s *corev1.Secret) {
			s.Data["state.json"] = bytes.Replace(s.Data["state.json"], []byte(`"active":{`),
				[]byte(`"active":{"token":{"uri":"pkcs11:object=away","pinSecretRef":{"name":"hsm","key":"pin"}},`), 1)
		})
		// Once a later edit has been repaired, the operator's cache has that one too.
		f.edit("web", func(s *corev1.Secret) { s.OwnerReferences = nil })
		Eventually(f.Secret).WithArguments("web").Should(HaveField("OwnerReferences", HaveLen(1)))
		retried := reconciles("requeue")
		f.Request("late").Apply(leafSpec+withRSA).Reports(v1.ReasonIssuerNotReady, "unavailable")

		// Waiting for a key counts as a success, and starts the back-off anew.
		succeeded := reconciles("success")
		Eventually(reconciles).WithArguments("requeue").Should(BeNumerically(">=", retried+8))
		Expect(reconciles("success")).To(BeNumerically("<", succeeded+3))
	})
})

// reconciles counts the reconciles of CertificateRequests that had one result.
func reconciles(result string) int {
	GinkgoHelper()
	line := regexp.MustCompile(`controller_runtime_reconcile_total{controller="certificaterequest",result="` + result + `"} (\d+)`)
	n, err := strconv.Atoi(line.FindStringSubmatch(scrape(operator))[1])
	Expect(err).NotTo(HaveOccurred())
	return n
}
