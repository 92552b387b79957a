package faults

import (
	"fmt"
	"strconv"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

func (f *fixture) applyLeaves(more string) {
	for _, leaf := range leaves {
		f.Request(leaf.name).Apply(leaf.spec + more)
	}
}

func (f *fixture) issue() *fixture {
	By("issuing")
	f.applyLeaves("")
	f.HMACKey("hooks").Apply(quick)
	f.Authority("services").Apply(servicesSpec)
	f.Authority("root").Apply(rootSpec)
	f.await(f.atRest)
	return f
}

func (f *fixture) renew() {
	By("renewing")
	before := secretWatch.history()
	f.applyLeaves(", validity: 2s")
	f.await(func(g Gomega) {
		since := secretWatch.history()[len(before):]
		for _, leaf := range leaves {
			// The first is for the new spec, and the second for time alone.
			g.Expect(len(values(since, f.Name, leaf.name, "tls.crt"))).To(BeNumerically(">=", 2), leaf.name)
		}
	})
	f.applyLeaves("")
	f.await(f.atRest)
}

// startRotation returns the root's certificate from before.
func (f *fixture) startRotation() string {
	old := f.Authority("root").Get().Status.Certificate
	for name := range f.keys {
		f.keys[name]++
	}
	f.HMACKey("hooks").Rotate(strconv.Itoa(f.keys["hooks"]))
	f.Authority("root").Rotate(strconv.Itoa(f.keys["root"]))
	return old
}

// rootReplaced checks that the root has left old behind, whatever its dependants did.
func (f *fixture) rootReplaced(old string) func(Gomega) {
	return func(g Gomega) {
		status := f.Authority("root").Get().Status
		g.Expect(status.Rotation).To(BeNil())
		g.Expect(status.Certificate).NotTo(Equal(old))
	}
}

func (f *fixture) rotate() {
	By("rotating")
	old := f.startRotation()
	f.await(f.rootReplaced(old))
	f.await(f.atRest)
}

// revoke revokes two leaves, then the intermediate. Each list takes the place
// of the last, whose entries must be remembered all the same.
func (f *fixture) revoke() {
	By("revoking")
	f.revokeAt("services", servicesSpec, "web", "reuse")
	f.keys["services"]++
	f.revokeAt("root", rootSpec, "services")
}

func (f *fixture) revokeAt(authority, spec string, names ...string) {
	var serials []string
	entries := ""
	for _, name := range names {
		serial := f.certificate(name).SerialNumber
		serials = append(serials, serial.Text(16))
		entries += fmt.Sprintf("{serial: '%x', reason: superseded},", serial.Bytes())
	}
	f.Authority(authority).Apply(spec + ", revoke: [" + entries + "]")
	f.await(func(g Gomega) {
		g.Expect(revoked(f.Secret(authority).Data)).To(ContainElements(serials))
		for _, name := range names {
			g.Expect(f.certificate(name).SerialNumber.Text(16)).NotTo(BeElementOf(serials), name)
		}
		f.atRest(g)
	})
}
