package plan_test

import (
	"testing"
	"time"

	pkcs12 "github.com/cert-manager/go-pkcs12"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/cert"
)

func TestExternalRotation(t *testing.T) {
	c := newCluster(t)
	a, offline := c.authority("ca", nil), c.outsideRoot("offline")
	a.Spec.External = &v1.External{}
	web := c.request("web", a)
	c.expect(web, v1.ReasonIssuerNotReady)
	first := a.Status.KeyID
	a.Spec.Subject = "CN=corrected"
	c.expect(a, v1.ReasonAwaitingCertificate)
	c.countersign(a, offline, 90*day)
	c.expect(web, v1.ReasonIssued)
	c.check(a.Status.KeyID == first && a.Status.CSR == "" && a.Status.Issuer == "(external)", "the status is %+v", a.Status)

	c.pass(61 * day)
	c.expect(a, v1.ReasonIssued)
	c.expect(c.request("new", a), v1.ReasonIssued)
	c.check(a.Status.KeyID == first && warned(a.Status.Warnings, "awaits its certificate"), "the status is %+v", a.Status)
	equal(c, "the wait", a.Status.Rotation.WaitingFor, "a certificate for status.csr")

	for chain, words := range map[string]string{"garbage": "spec.external.chain", offline.pem(): "none of its certificates"} {
		a.Spec.External.Chain = chain
		c.untouched(a, v1.ReasonInvalidImport, words)
	}
	c.countersign(a, offline, 90*day)
	c.expect(a, v1.ReasonIssued)
	c.check(phase(a.Status.Rotation) == v1.Retiring && a.Status.KeyID != first && a.Status.CSR == "", "under the same root, the status is %+v", a.Status)

	setRotate(a, "1")
	c.settle()
	c.countersign(a, c.outsideRoot("newer"), 90*day)
	c.expect(a, v1.ReasonIssued)
	equal(c, "under a new root, the phase", phase(a.Status.Rotation), v1.Publishing)
	c.pass(day)
	c.sound(a, web)
	equal(c, "the files", source.KeyList(c.secret(a).Data), "ca.crt, state.json, tls.crt, tls.key")
}

func TestExternalTokenAsksForItsNewSubject(t *testing.T) {
	c := newCluster(t)
	a := c.authority("ca", nil)
	sources["token"](c, a)
	sources["external"](c, a)
	c.expect(a, v1.ReasonIssued)
	a.Spec.Subject = "CN=new"
	c.expect(a, v1.ReasonAwaitingCertificate)
	c.countersign(a, c.outsideRoot("offline"), 90*day)
	c.pass(day)
	equal(c, "the subject", c.certificate(a).Subject.CommonName, "new")
}

func TestImportAndTokenRotateWithTheirSource(t *testing.T) {
	for source, change := range map[string]func(*cluster, *v1.CertificateAuthority){
		"import": sources["import"],
		"token":  func(c *cluster, a *v1.CertificateAuthority) { c.useToken(a, "pkcs11:object=two") },
	} {
		t.Run(source, func(t *testing.T) {
			c := newCluster(t)
			a := c.authority("ca", nil)
			web := c.request("web", a)
			sources[source](c, a)
			c.settle()
			setRotate(a, "1")
			c.untouched(a, v1.ReasonInvalidSpec, "remove the annotation")
			a.Annotations = nil

			change(c, a)
			for _, want := range []v1.Phase{v1.Publishing, v1.Retiring, v1.Retiring, ""} {
				c.expect(a, v1.ReasonIssued)
				equal(c, "the phase", phase(a.Status.Rotation), want)
				c.sound(web)
				c.pass(time.Hour)
			}
			equal(c, "issuances", c.count(web, v1.ReasonIssued), 2)
			equal(c, "tls.key's being empty", c.data(a, privateKeyKey) == "", source == "token")
		})
	}
}

func TestBadImportSpoilsNothing(t *testing.T) {
	c := newCluster(t)
	a, root, other := c.authority("ca", nil), c.outsideRoot("corp"), c.outsideRoot("other")
	c.useImport(a, root)
	c.settle()
	expired := c.caTemplate(-time.Second)
	expired.Subject.CommonName = "old"
	store := must(pkcs12.Modern2023.Encode(other.key, other.certificate, nil, "another password"))
	c.put("password", "it", password)
	a.Spec.Import.PasswordSecretRef = &v1.SecretKeyReference{Name: "password", Key: "it"}
	for words, data := range map[string][]string{
		"does not match": {certificateKey, other.pem(), privateKeyKey, keyPEM(root.key)},
		"tls.key":        {certificateKey, other.pem(), privateKeyKey, "garbage"},
		"expired":        {certificateKey, string(cert.PEM(root.sign(expired, other.key.Public()))), privateKeyKey, keyPEM(other.key), bundleKey, root.pem()},
		"password":       {"ca.p12", string(store)},
		"it has: a, b":   {"a", "1", "b", "2"},
	} {
		c.put("source", data...)
		c.untouched(a, v1.ReasonInvalidImport, words)
	}
	delete(c.secrets, types.NamespacedName{Namespace: home, Name: "source"})
	c.untouched(a, v1.ReasonSourceNotFound)
	c.expect(c.request("web", a), v1.ReasonIssued)
}

func TestExpiredNextCertificateNeverSigns(t *testing.T) {
	c := newCluster(t)
	a := c.authority("ca", nil)
	sources["external"](c, a)
	c.settle()
	setRotate(a, "1")
	c.settle()
	old := a.Status.KeyID
	c.countersign(a, c.outsideRoot("newer"), day)
	c.settle()
	c.now = c.now.Add(2 * day)
	c.expect(a, v1.ReasonInvalidImport, "expired")
	equal(c, "the key", a.Status.KeyID, old)
}

func TestTokenThatComesBack(t *testing.T) {
	c := newCluster(t)
	a := c.authority("ca", nil)
	sources["token"](c, a)
	c.settle()
	token, web := c.token.Keys, c.request("web", a)
	c.token.Keys = nil
	c.untouched(a, v1.ReasonKeyUnavailable)
	c.expect(web, v1.ReasonIssuerNotReady)
	c.check(c.last[a].Problem.Retry && c.last[web].Problem.Retry, "nothing will try again")
	c.token.Keys = token
	c.untouched(a, v1.ReasonIssued)
	c.sound(web)
}
