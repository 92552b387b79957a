package install

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

func (r replica) exposition() string {
	GinkgoHelper()
	response, err := http.Get("http://" + r.MetricsAddress + "/metrics")
	Expect(err).NotTo(HaveOccurred())
	defer response.Body.Close()
	Expect(response).To(HaveHTTPStatus(http.StatusOK))
	body, err := io.ReadAll(response.Body)
	Expect(err).NotTo(HaveOccurred())
	return string(body)
}

// scrape returns each sample, by its name and labels as they were written.
func (r replica) scrape() map[string]float64 {
	GinkgoHelper()
	samples := map[string]float64{}
	for line := range strings.Lines(r.exposition()) {
		if line[0] == '#' {
			continue
		}
		i := strings.LastIndexByte(line, ' ')
		value, err := strconv.ParseFloat(strings.TrimSpace(line[i:]), 64)
		Expect(err).NotTo(HaveOccurred())
		samples[line[:i]] = value
	}
	return samples
}

// series names one of an object's gauges. label is a further name and its value.
func series(gauge, kind string, object types.NamespacedName, label ...string) string {
	labels := []string{fmt.Sprintf("kind=%q", kind), fmt.Sprintf("name=%q", object.Name), fmt.Sprintf("object_namespace=%q", object.Namespace)}
	if label != nil {
		labels = append(labels, fmt.Sprintf("%s=%q", label[0], label[1]))
	}
	slices.Sort(labels)
	return "certwright_" + gauge + "{" + strings.Join(labels, ",") + "}"
}

func seriesOf(in clustertest.Namespace) []string {
	return slices.DeleteFunc(slices.Collect(maps.Keys(leader.scrape())), func(s string) bool { return !strings.Contains(s, in.Name) })
}

// busyNamespace has something for every gauge to report.
func busyNamespace() clustertest.Namespace {
	GinkgoHelper()
	in := shared.NewNamespace()
	in.PutSecret("taken", nil)
	authority := in.Authority("root").Apply("revocation: {crlValidity: 2d}, revoke: [{serial: '0a'}], trust: {secretName: taken}")
	authority.Ready()
	in.Request("web").Apply("issuerRef: {name: root}, dnsNames: [web.test]").Ready()
	in.Request("orphan").Apply("issuerRef: {name: absent}, dnsNames: [web.test]").Reports(v1.ReasonIssuerNotFound)
	in.HMACKey("mac").Apply("rotation: {every: 30d}").Ready()
	authority.Rotate("once")
	Eventually(leader.scrape).Should(HaveKey(series("rotation_wait_end_timestamp_seconds", v1.KindCertificateAuthority, in.Key("root"))))
	return in
}

var _ = Describe("The operator", func() {
	const authority, request, hmacKey = v1.KindCertificateAuthority, v1.KindCertificateRequest, v1.KindHMACKey

	It("reports what the Secrets hold, until their objects are deleted", func() {
		in := busyNamespace()
		block, _ := pem.Decode(in.Secret("web").Data["tls.crt"])
		web, err := x509.ParseCertificate(block.Bytes)
		Expect(err).NotTo(HaveOccurred())
		ca := in.Authority("root").Get().Status
		var key string
		for name := range in.Secret("root").Data {
			if id, ok := strings.CutSuffix(name, ".crl"); ok {
				key = id
			}
		}
		seconds := func(t time.Time) float64 { return float64(t.Unix()) }

		Eventually(leader.scrape).Should(And(
			HaveKeyWithValue(series("ready", request, in.Key("web"), "reason", v1.ReasonIssued), 1.0),
			HaveKeyWithValue(series("ready", request, in.Key("orphan"), "reason", v1.ReasonIssuerNotFound), 0.0),
			HaveKeyWithValue(series("not_before_timestamp_seconds", request, in.Key("web")), seconds(web.NotBefore)),
			HaveKeyWithValue(series("expiry_timestamp_seconds", request, in.Key("web")), seconds(web.NotAfter)),
			HaveKeyWithValue(series("renewal_timestamp_seconds", request, in.Key("web")), seconds(in.Request("web").Get().Status.RenewalTime.Time)),
			HaveKeyWithValue(series("renewal_timestamp_seconds", hmacKey, in.Key("mac")), BeNumerically("~", seconds(time.Now().Add(30*24*time.Hour)), 3600)),
			HaveKeyWithValue(series("expiry_timestamp_seconds", authority, in.Key("root")), seconds(ca.NotAfter.Time)),
			HaveKeyWithValue(series("rotation_phase", authority, in.Key("root"), "phase", "Publishing"), 1.0),
			HaveKeyWithValue(series("rotation_wait_end_timestamp_seconds", authority, in.Key("root")), seconds(ca.Rotation.Until.Time)),
			HaveKeyWithValue(series("blocked_dependants", authority, in.Key("root")), 1.0),
			HaveKeyWithValue(series("revoked_serials", authority, in.Key("root")), 1.0),
			HaveKeyWithValue(series("crl_age_seconds", authority, in.Key("root"), "key", key), BeNumerically("~", 300, 300)),
			HaveKeyWithValue(series("crl_expiry_timestamp_seconds", authority, in.Key("root"), "key", key), BeNumerically("~", seconds(time.Now().Add(48*time.Hour)), 3600)),
			Not(HaveKey(series("expiry_timestamp_seconds", request, in.Key("orphan")))),
		))

		By("dropping a reason that no longer holds")
		in.Request("orphan").Apply("issuerRef: {name: root}, dnsNames: [web.test]").Ready()
		Eventually(seriesOf).WithArguments(in).ShouldNot(ContainElement(ContainSubstring(v1.ReasonIssuerNotFound)))

		shared.kubectl("delete", "certwright", "--all", "--namespace", in.Name)
		Eventually(seriesOf).WithArguments(in).Should(BeEmpty())
	})

	It("counts and times each issuance once", func() {
		in := shared.NewNamespace()
		before := leader.scrape()
		in.Authority("root").Apply("").Ready()
		in.HMACKey("mac").Apply("").Ready()
		in.Request("web").Apply("issuerRef: {name: root}, dnsNames: [web.test]").Ready()
		in.Request("web").Apply("issuerRef: {name: root}, dnsNames: [www.test]").Ready()
		in.Request("web").Apply("issuerRef: {name: root}, dnsNames: [www.test], secretTemplate: {labels: {team: shop}}").Ready()
		after := leader.scrape()
		for kind, want := range map[string]float64{authority: 1, hmacKey: 1, request: 2} {
			for _, metric := range []string{"certwright_issuances_total", "certwright_issuance_duration_seconds_count"} {
				name := fmt.Sprintf("%s{kind=%q}", metric, kind)
				Expect(after).To(HaveKeyWithValue(name, before[name]+want))
			}
		}
	})

	It("logs in JSON, and at rest neither logs nor works", func() {
		in := busyNamespace()
		activity := func() map[string]float64 {
			counts := leader.scrape()
			maps.DeleteFunc(counts, func(name string, n float64) bool {
				return n == 0 || !strings.HasPrefix(name, "controller_runtime_reconcile_total")
			})
			// While a root is being published, here and after other specs, pods are listed by the clock.
			delete(counts, `controller_runtime_reconcile_total{controller="survey",result="requeue_after"}`)
			counts["bytes logged"] = float64(len(leader.log.Contents()))
			return counts
		}
		// Longer than a renewal of the lease, the only other thing that it does by the clock.
		Eventually(func(g Gomega) {
			g.Consistently(activity, 3*time.Second, time.Second).Should(Equal(activity()))
		}).Should(Succeed())

		type entry struct{ Time, Level, Msg, Namespace, Name string }
		var entries []entry
		for line := range strings.Lines(string(leader.log.Contents())) {
			var e entry
			Expect(json.Unmarshal([]byte(line), &e)).To(Succeed(), line)
			Expect([]string{e.Time, e.Level, e.Msg}).NotTo(ContainElement(""), line)
			Expect(e.Level).To(Equal("INFO"), line)
			e.Time = ""
			entries = append(entries, e)
		}
		Expect(entries).To(ContainElement(entry{Level: "INFO", Msg: v1.ReasonIssued, Namespace: in.Name, Name: "web"}))
	})
})
