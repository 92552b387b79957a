package faults

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = It("The checks find what is planted in a real history", func() {
	f := newFixture().issue()
	f.revokeAt("services", servicesSpec, "web")
	other := newFixture().issue()
	history := slices.DeleteFunc(secretWatch.history(), func(v version) bool { return v.Namespace != f.Name })
	Expect(audit(history)).To(Succeed())

	// auditWith audits the history and one more version, with files from elsewhere.
	auditWith := func(name string, from map[string][]byte, files ...string) error {
		v := version{Secret: f.Secret(name)}
		for _, file := range files {
			v.Data[file] = from[file]
		}
		return audit(append(slices.Clone(history), v))
	}
	foreign := func(name string) map[string][]byte { return other.Secret(name).Data }
	Expect(auditWith("web", foreign("web"), "tls.key")).To(MatchError(ContainSubstring("does not match")))
	Expect(auditWith("web", foreign("web"), "ca.crt")).To(MatchError(ContainSubstring("unknown authority")))
	Expect(auditWith("root", foreign("root"), "tls.crt", "tls.key", "ca.crt")).To(MatchError(And(ContainSubstring("serial 1 twice"), ContainSubstring("is gone"))))
	Expect(auditWith("hooks", foreign("hooks"), "key", "keys.json")).To(MatchError(ContainSubstring("is gone")))
	first := history[slices.IndexFunc(history, func(v version) bool { return v.Name == "services" })].Data
	Expect(auditWith("services", first, slices.Collect(maps.Keys(first))...)).To(MatchError(ContainSubstring("CRL number")))

	key := f.Secret("root").Data["tls.key"]
	hmacKey := f.Secret("hooks").Data["key"]
	dump, err := json.Marshal(f.Secret("root"))
	Expect(err).NotTo(HaveOccurred())
	for _, text := range []string{string(key), string(dump), fmt.Sprintf("%x", blocks(key)[0].Bytes), fmt.Sprintf("%d", hmacKey), "pin=" + pin} {
		Expect(leaks([]byte(text), secretValues(history))).NotTo(BeEmpty())
	}
})
