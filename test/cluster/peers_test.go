//go:build cluster && linux

package cluster

import (
	"fmt"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"certwright.io/certwright/test/rig/clustertest"
)

// newPeer returns a pkg/mount workload with a certificate of its own.
func newPeer(in clustertest.Namespace, name, issuerRef string, subPaths ...string) workload {
	GinkgoHelper()
	w := newWorkload(in, name, "peer", "-dir", "/run/tls").mount("/run/tls", secretVolume(name), subPaths...).expose()
	w.request(issuerRef)
	return w
}

func (w workload) request(issuerRef string) {
	GinkgoHelper()
	w.in.Request(w.pod.Name).Apply(fmt.Sprintf("issuerRef: {%s}, dnsNames: [%s]", issuerRef, w.host())).Ready()
}

// startPair starts two peers that call each other.
func startPair(in clustertest.Namespace, issuerRef string) []link {
	GinkgoHelper()
	web := newPeer(in, "web", issuerRef)
	db := newPeer(in, "db", issuerRef)
	start(web.calling(db), db.calling(web))
	links := []link{{web, db}, {db, web}}
	awaitCalls(links...)
	return links
}

// A link is a peer and one of the servers that it calls.
type link struct{ from, to workload }

func (l link) String() string { return l.from.pod.Name + " to " + l.to.pod.Name }

// calls are those of a link, from its first success on.
type calls struct {
	Successes int
	Failures  []string
	// Issuers are the keys that signed the server's certificates, in order.
	Issuers []string
}

func (c *calls) succeed(issuer string) {
	c.Successes++
	if !slices.Contains(c.Issuers, issuer) {
		c.Issuers = append(c.Issuers, issuer)
	}
}

func (l link) calls() (c calls) {
	GinkgoHelper()
	for line := range strings.Lines(l.from.log()) {
		if issuer, ok := strings.CutPrefix(line, l.to.url()+" ok "); ok {
			c.succeed(strings.TrimSpace(issuer))
		}
		if failure, ok := strings.CutPrefix(line, l.to.url()+" failed "); ok {
			c.Failures = append(c.Failures, failure)
		}
	}
	return c
}

// awaitCalls waits until every link has carried some more.
func awaitCalls(links ...link) {
	GinkgoHelper()
	for _, l := range links {
		Eventually(l.calls).Should(HaveField("Successes", BeNumerically(">", l.calls().Successes)), l.String)
	}
}

// expectUnbroken checks that no call failed, and who vouched for the server.
func expectUnbroken(l link, issuers ...string) {
	GinkgoHelper()
	awaitCalls(l)
	c := l.calls()
	Expect(c.Failures).To(BeEmpty(), l.String)
	Expect(c.Issuers).To(Equal(issuers), l.String)
	AddReportEntry(l.String(), fmt.Sprint(c.Successes, " handshakes"), ReportEntryVisibilityFailureOrVerbose)
}
