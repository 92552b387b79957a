package controllers

import (
	"encoding/base64"
	"encoding/hex"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/pkg/hmac"
	"certwright.io/certwright/test/rig/clustertest"
)

func keySet(name string) []keyset.Key {
	GinkgoHelper()
	set, err := keyset.Parse(ns.Secret(name).Data["keys.json"])
	Expect(err).NotTo(HaveOccurred())
	return set
}

var _ = Describe("an HMACKey", func() {
	It("has one key, on which its three files and OpenSSL agree", func() {
		ns.Apply("{kind: HMACKey, metadata: {name: hooks}}")
		id := ns.HMACKey("hooks").Ready().Status.KeyID
		data := ns.Secret("hooks").Data
		Expect(data).To(HaveLen(3))
		Expect(string(data["key"])).To(MatchRegexp(`^[0-9a-f]{64}$`))
		Expect(data["key.id"]).To(BeEquivalentTo(id))
		Expect(data["keys.json"]).To(MatchJSON(`{"keys":[{"kty":"oct","use":"sig","alg":"HS256","kid":"` + id + `","k":"` + base64.RawURLEncoding.EncodeToString(data["key"]) + `"}]}`))
		mac, err := hmac.Sum("sha256", keySet("hooks")[0].Secret, []byte("hello"))
		Expect(err).NotTo(HaveOccurred())
		Expect(openssl("dgst", "-sha256", "-hmac", string(data["key"]), file("hello"))).To(ContainSubstring(hex.EncodeToString(mac)))
	})

	It("is not changed by edits, a restart or being recreated", func() {
		hooks := ns.HMACKey("hooks").Apply("hash: sha512, encoding: Raw")
		hooks.Ready()
		before := ns.Secret("hooks").Data
		Expect(before["key"]).To(HaveLen(64))
		Expect(hooks.Apply("hash: sha512, length: 16, secretTemplate: {labels: {a: b}}").Ready().Status.Warnings).To(ConsistOf(ContainSubstring("next key")))
		whileStopped(hooks.Delete)
		hooks.Apply("hash: sha512").Ready()
		Expect(ns.Secret("hooks").Data).To(Equal(before))
	})

	It("imports its first key byte for byte, once, and warns of a final newline", func() {
		hooks := ns.HMACKey("hooks").Apply("import: {secretName: old, key: token}")
		hooks.Reports(v1.ReasonSourceNotFound)
		ns.PutSecret("old", map[string][]byte{"token": []byte("s3cret\n")})
		Expect(hooks.Ready().Status.Warnings).To(ConsistOf(ContainSubstring("newline")))
		ns.PutSecret("old", map[string][]byte{"token": []byte("other")})
		expectRest()
		Expect(ns.Secret("hooks").Data["key"]).To(BeEquivalentTo("s3cret\n"))
	})

	It("lists next, current and previous as it rotates", func() {
		hooks := ns.HMACKey("hooks").Apply("")
		old := hooks.Ready().Status.KeyID
		hooks.Rotate("1")
		Eventually(hooks.Get).Should(clustertest.InPhase(v1.Publishing))
		next := keySet("hooks")[0].ID
		Expect(keySet("hooks")).To(HaveExactElements(HaveField("ID", Not(Equal(old))), HaveField("ID", old)))
		Expect(ns.Secret("hooks").Data["key.id"]).To(BeEquivalentTo(old))

		Expect(hooks.Apply("rotation: {propagation: 0s}").Ready().Status).To(And(HaveField("KeyID", next), HaveField("Rotation.Phase", v1.Retiring)))
		Expect(keySet("hooks")).To(HaveExactElements(HaveField("ID", next), HaveField("ID", old)))
		hooks.Apply("rotation: {propagation: 0s, overlap: 1s}")
		Eventually(keySet).WithArguments("hooks").Should(HaveExactElements(HaveField("ID", next)))
	})
})
