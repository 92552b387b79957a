package controllers

import (
	"fmt"
	"slices"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("a namespace with more work than there are workers", func() {
	const flood, selfSigned = 40, "selfSigned: true, dnsNames: [a.test]"

	It("leaves some for the others, however slow its own is", func() {
		release := wire.holdWritesIn(ns.Name)
		DeferCleanup(release)
		for i := range flood {
			ns.Request(fmt.Sprint("flood-", i)).Apply(selfSigned)
		}
		for i := range 10 {
			ns.Authority(fmt.Sprint("ca-", i)).Apply("")
		}
		quiet := cluster.NewNamespace()
		quiet.Authority("root").Apply("").Ready()
		quiet.Request("web").Apply(web).Ready()
		release()
		expectRest()
	})

	It("has a certificate that is about to expire renewed before the rest", func() {
		ns.Request("short").Apply(selfSigned + ", validity: 3h, renewBefore: 40m").Ready()
		whileStopped(func() {
			for i := range 2 * flood {
				ns.Request(fmt.Sprint("flood-", i)).Apply(selfSigned)
			}
			wire.reset()
			jump(170 * time.Minute)
		})
		ns.Request(fmt.Sprint("flood-", 2*flood-1)).Ready()
		expectRest()
		before := wire.writesIn(ns.Name)
		Expect(before).To(ContainElement("PUT secrets/short"))
		before = before[:slices.Index(before, "PUT secrets/short")]
		// Each of the flood takes two writes.
		Expect(len(before)).To(BeNumerically("<", 2*flood))
	})
})
