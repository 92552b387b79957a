package faults

import (
	"fmt"
	"strconv"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

func (e *estate) applyLeaves(more string) {
	for _, leaf := range leaves {
		e.Request(leaf.name).Apply(leaf.spec + more)
	}
}

func (e *estate) issue() *estate {
	By("issuing")
	e.applyLeaves("")
	e.HMACKey("hooks").Apply(quick)
	e.Authority("services").Apply(servicesSpec)
	e.Authority("root").Apply(rootSpec)
	e.await(e.atRest)
	return e
}

func (e *estate) renew() {
	By("renewing")
	before := seen.history()
	e.applyLeaves(", validity: 2s")
	e.await(func(g Gomega) {
		since := seen.history()[len(before):]
		for _, leaf := range leaves {
			// The first is for the new spec, and the second for time alone.
			g.Expect(len(values(since, e.Name, leaf.name, "tls.crt"))).To(BeNumerically(">=", 2), leaf.name)
		}
	})
	e.applyLeaves("")
	e.await(e.atRest)
}

// startRotation returns the root's certificate from before.
func (e *estate) startRotation() string {
	old := e.Authority("root").Get().Status.Certificate
	for name := range e.keys {
		e.keys[name]++
	}
	e.HMACKey("hooks").Rotate(strconv.Itoa(e.keys["hooks"]))
	e.Authority("root").Rotate(strconv.Itoa(e.keys["root"]))
	return old
}

// rootReplaced checks that the root has left old behind, whatever its dependants did.
func (e *estate) rootReplaced(old string) func(Gomega) {
	return func(g Gomega) {
		status := e.Authority("root").Get().Status
		g.Expect(status.Rotation).To(BeNil())
		g.Expect(status.Certificate).NotTo(Equal(old))
	}
}

func (e *estate) rotate() {
	By("rotating")
	e.await(e.rootReplaced(e.startRotation()))
	e.await(e.atRest)
}

// revoke revokes two leaves, then the intermediate. Each list takes the place
// of the last, whose entries must be remembered all the same.
func (e *estate) revoke() {
	By("revoking")
	e.revokeAt("services", servicesSpec, "web", "reuse")
	e.keys["services"]++
	e.revokeAt("root", rootSpec, "services")
}

func (e *estate) revokeAt(authority, spec string, names ...string) {
	var serials []string
	entries := ""
	for _, name := range names {
		serial := e.certificate(name).SerialNumber
		serials, entries = append(serials, serial.Text(16)), entries+fmt.Sprintf("{serial: '%x', reason: superseded},", serial.Bytes())
	}
	e.Authority(authority).Apply(spec + ", revoke: [" + entries + "]")
	e.await(func(g Gomega) {
		g.Expect(revoked(e.Secret(authority).Data)).To(ContainElements(serials))
		for _, name := range names {
			g.Expect(e.certificate(name).SerialNumber.Text(16)).NotTo(BeElementOf(serials), name)
		}
		e.atRest(g)
	})
}
