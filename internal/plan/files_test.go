package plan_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

func fileNames(data map[string][]byte) string {
	return strings.Join(slices.Sorted(maps.Keys(data)), " ")
}

func TestMoreNamesFollowTheirFiles(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	web := c.request("web", root)
	web.Spec.Outputs = &v1.Outputs{Files: &v1.FileNames{"server.pem": "tls.crt", "server.key": "tls.key", "roots.pem": "ca.crt"}}
	follows := func() {
		t.Helper()
		for name, file := range map[string]string{"server.pem": "tls.crt", "server.key": "tls.key", "roots.pem": "ca.crt"} {
			equal(c, name, c.data(web, name), c.data(web, file))
		}
	}
	c.expect(web, v1.ReasonIssued)
	c.edit(web, func(s *corev1.Secret) { s.Data["theirs"] = s.Data["ca.crt"] })
	first := c.data(web, "tls.key")
	setRotate(web, "1")
	c.expect(web, v1.ReasonIssued)
	c.check(!c.holds(web, first), "the old key is still there")
	follows()

	// A bad edit leaves the names that there were, and they go on following.
	for _, bad := range []struct {
		files v1.FileNames
		words string
	}{
		{v1.FileNames{"ca.crt": "tls.crt"}, "spec.outputs.files[ca.crt]: Certwright has a file of that name"},
		{v1.FileNames{"TLS.key": "tls.crt"}, "Certwright has a file of that name"},
		{v1.FileNames{"state.json": "tls.crt"}, "Certwright has a file of that name"},
		{v1.FileNames{"../x": "tls.crt"}, "cannot name a file"},
		{v1.FileNames{"a": "tls.crt", "A": "ca.crt"}, "only in case"},
		{v1.FileNames{"a": "keystore.p12"}, `there is no file "keystore.p12" here; choose one of those that the spec asks for: tls.crt, tls.key, ca.crt`},
		{v1.FileNames{"a": "tls.crt", "b": "a"}, `there is no file "a"`},
	} {
		web.Spec.Outputs.Files = &bad.files
		c.untouched(web, v1.ReasonInvalidSpec, bad.words)
	}
	setRotate(root, "1")
	c.settle()
	equal(c, "the roots", len(c.filesOf(web).roots), 2)
	follows()

	web.Spec.Outputs.Files = &v1.FileNames{"roots.pem": "tls.crt"}
	c.expect(web, v1.ReasonIssued)
	equal(c, "the files", fileNames(c.secret(web).Data), "ca.crt roots.pem theirs tls.crt tls.key")
	equal(c, "roots.pem", c.data(web, "roots.pem"), c.data(web, "tls.crt"))

	c.remove(web)
	renamed := c.request("renamed", root)
	renamed.Spec.SecretName = "web"
	c.edit(renamed, func(s *corev1.Secret) { s.Annotations[v1.AdoptAnnotation] = "CertificateRequest/renamed" })
	c.expect(renamed, v1.ReasonIssued)
	equal(c, "the files", fileNames(c.secret(renamed).Data), "ca.crt theirs tls.crt tls.key")
}

func TestAnotherNameMayHoldTheLastSoundKey(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	web := c.request("web", root)
	web.Spec.Outputs = &v1.Outputs{Files: &v1.FileNames{"server.key": "tls.key"}}
	c.expect(web, v1.ReasonIssued)
	key := c.data(web, "tls.key")
	c.remove(root)
	c.edit(web, func(s *corev1.Secret) { s.Data["tls.key"] = []byte("damaged") })
	c.expect(web, v1.ReasonIssuerNotFound)
	equal(c, "server.key", c.data(web, "server.key"), key)
}

func TestNamesThatDoNotFitAreRefused(t *testing.T) {
	c := newCluster(t)
	web := c.request("web", c.authority("root", nil))
	for i := range 900 {
		web.Spec.DNSNames = append(web.Spec.DNSNames, fmt.Sprintf("%s.%d.test", strings.Repeat("a", 60), i))
	}
	names := v1.FileNames{"first": "tls.crt"}
	web.Spec.Outputs = &v1.Outputs{Files: &names}
	c.expect(web, v1.ReasonIssued)
	more := v1.FileNames{}
	for i := range 20 {
		more[fmt.Sprint("copy-", i)] = "tls.crt"
	}
	web.Spec.Outputs.Files = &more
	c.untouched(web, v1.ReasonInvalidSpec, "spec.outputs.files: the files would take", "Kubernetes allows 1024")
}

func TestTrustCopiesHaveTheFilesAskedFor(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	good := v1.FileNames{"ca-bundle.crt": "bundle.crt", "cacerts": "truststore.p12", "root.pem": "ca.crt"}
	root.Spec.Trust = &v1.Trust{ConfigMapName: "trust", PKCS12: true, PublicRoots: true, Files: &good}
	var held map[string][]byte
	// expect returns the store.
	expect := func(reason string, roots int, words ...string) string {
		t.Helper()
		c.expect(root, reason, words...)
		held = c.lookUp(nameOf(root)).TrustCopy().Files(held)
		equal(c, "the files", fileNames(held), "bundle.crt ca-bundle.crt ca.crt cacerts root.pem truststore.p12")
		equal(c, "ca.crt", string(held["ca.crt"]), c.data(root, "ca.crt"))
		equal(c, "our roots", len(must(cert.ParseAll(held["ca.crt"]))), roots)
		for name, file := range good {
			equal(c, name, string(held[name]), string(held[file]))
		}
		all := must(cert.ParseAll(held["bundle.crt"]))
		c.check(strings.HasPrefix(string(held["bundle.crt"]), string(held["ca.crt"])) && len(all) > 50, "bundle.crt has %d roots", len(all))
		equal(c, "the store's roots", len(must(keys.ParseTrustStore(held["truststore.p12"], nil))), len(all))
		return string(held["truststore.p12"])
	}
	first := expect(v1.ReasonIssued, 1)

	root.Spec.Trust.Files = &v1.FileNames{"truststore.p12": "ca.crt"}
	equal(c, "the store", expect(v1.ReasonInvalidSpec, 1, "spec.trust.files[truststore.p12]: Certwright has a file of that name"), first)
	root.Spec.Trust.Files = &v1.FileNames{"crl.pem": "ca.crl"}
	expect(v1.ReasonInvalidSpec, 1, `spec.trust.files[crl.pem]: there is no file "ca.crl"`)
	equal(c, "a new copy", fileNames(c.lookUp(nameOf(root)).TrustCopy().Files(nil)), "bundle.crt ca.crt truststore.p12")

	tooMany := v1.FileNames{}
	for i := range 6 {
		tooMany[fmt.Sprint("bundle-", i)] = "bundle.crt"
	}
	root.Spec.Trust.Files = &tooMany
	setRotate(root, "1")
	publishing := expect(v1.ReasonInvalidSpec, 2, "spec.trust: the files would take", "remove some")

	root.Spec.Trust.Files = &good
	order := c.data(root, "ca.crt")
	c.pass(propagation)
	c.check(c.data(root, "ca.crt") != order, "the new root does not come first")
	equal(c, "the store after a change of order", expect(v1.ReasonIssued, 2), publishing)

	root.Spec.Trust = &v1.Trust{ClusterTrustBundle: true, PKCS12: true}
	c.expect(root, v1.ReasonInvalidSpec, "set configMapName or secretName too")
}

func TestAnAuthoritysSecretTemplate(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	root.Spec.SecretTemplate = &v1.SecretTemplate{Labels: map[string]string{"backup": "daily"}}
	c.expect(root, v1.ReasonIssued)
	equal(c, "the label", c.secret(root).Labels["backup"], "daily")
	key := root.Status.KeyID

	root.Spec.SecretTemplate = &v1.SecretTemplate{Annotations: map[string]string{"certwright.io/owner": "x"}}
	c.untouched(root, v1.ReasonInvalidSpec, "spec.secretTemplate.annotations", "reserved")
	root.Spec.SecretTemplate = nil
	c.expect(root, v1.ReasonIssued)
	equal(c, "the label", c.secret(root).Labels["backup"], "")
	equal(c, "the key", root.Status.KeyID, key)
}

func TestOtherNamesUnderPolicy(t *testing.T) {
	const upn, team = "1.3.6.1.4.1.311.20.2.3", "1.2.3.4"
	c := newCluster(t)
	root := c.authority("root", nil)
	root.Spec.Templates = []v1.Template{
		{Name: "user", Template: "client", OtherNames: &v1.OfferedNames{{OID: upn, UTF8Value: "*@{namespace}.acme.test"}}},
		{Name: "member", Template: "user", OtherNames: &v1.OfferedNames{{OID: team, UTF8Value: "team {namespace}"}}},
	}
	root.Spec.Policy = []v1.PolicyEntry{{Namespaces: []string{tenant}, Templates: []string{"client", "user", "member"}}}
	r := c.request(tenant+"/alice", root)
	r.Spec.DNSNames = nil
	for _, test := range []struct{ template, oid, value, reason string }{
		{"user", upn, "zoë@shop.acme.test", v1.ReasonIssued},
		{"member", upn, "alice@shop.acme.test", v1.ReasonIssued},
		{"member", team, "team shop", v1.ReasonIssued},
		{"client", upn, "alice@shop.acme.test", v1.ReasonDenied},
		{"user", team, "team shop", v1.ReasonDenied},
		{"member", team, "my team shop", v1.ReasonDenied},
		{"user", team, "alice@shop.acme.test", v1.ReasonDenied},
		{"user", upn, "alice@bank.acme.test", v1.ReasonDenied},
		{"user", upn, "root@bank.acme.test@shop.acme.test", v1.ReasonDenied},
		{"user", upn, "@shop.acme.test", v1.ReasonDenied},
		{"user", upn, "root\x00@shop.acme.test", v1.ReasonInvalidSpec},
		{"user", "upn", "alice@shop.acme.test", v1.ReasonInvalidSpec},
	} {
		r.Spec.Template, r.Spec.OtherNames = test.template, []v1.OtherName{{OID: test.oid, UTF8Value: test.value}}
		if test.reason != v1.ReasonIssued {
			c.untouched(r, test.reason, "spec.otherNames[0]")
			continue
		}
		c.expect(r, test.reason)
		c.check(strings.Contains(string(c.certificate(r).Raw), test.value), "the certificate lacks %q", test.value)
	}

	(*root.Spec.Templates[0].OtherNames)[0].UTF8Value = "admin-*"
	c.expect(root, v1.ReasonInvalidSpec, "spec.templates[0].otherNames[0].utf8Value", "no pattern")
}
