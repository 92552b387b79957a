package plan_test

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/revocation"
)

func revoking(c *cluster, name string, parent *v1.CertificateAuthority) *v1.CertificateAuthority {
	a := c.authority(name, parent)
	a.Spec.Revocation = &v1.Revocation{URL: "http://pki.example"}
	return a
}

// crl returns the CRL of the key that signed a certificate, checked by crypto/x509.
func (c *cluster) crl(a *v1.CertificateAuthority, signed *x509.Certificate) *x509.RevocationList {
	c.t.Helper()
	id := strings.TrimSuffix(path.Base(signed.CRLDistributionPoints[0]), signing.CRLSuffix)
	served := signing.NewIssuer(a, c.secret(a)).Served()[id]
	c.check(served.CRL != nil && served.Responder != nil, "%s does not serve %s", a.Name, id)
	list := must(x509.ParseRevocationList(served.CRL.DER))
	c.check(list.CheckSignatureFrom(served.Certificate) == nil && signed.CheckSignatureFrom(served.Certificate) == nil, "the CRL is another key's")
	c.check(c.now.Before(list.NextUpdate), "the CRL is stale")
	return list
}

func (c *cluster) listed(a *v1.CertificateAuthority, signed *x509.Certificate) bool {
	c.t.Helper()
	return slices.ContainsFunc(c.crl(a, signed).RevokedCertificateEntries, func(e x509.RevocationListEntry) bool { return e.SerialNumber.Cmp(signed.SerialNumber) == 0 })
}

func manyEntries() (entries []v1.RevokeEntry) {
	for i := range authority.MaxRevoked {
		entries = append(entries, v1.RevokeEntry{Serial: fmt.Sprintf("7f%038x", i), Reason: "cessationOfOperation"})
	}
	return entries
}

func TestRevocationIsRemembered(t *testing.T) {
	c := newCluster(t)
	a := revoking(c, "ca", nil)
	web := c.request("web", a)
	web.Spec.PrivateKey = &v1.RequestKey{Reuse: true}
	c.settle()
	old := c.certificate(web)
	a.Spec.Revoke = []v1.RevokeEntry{{Serial: "not hex"}, {Serial: web.Status.Serial, Reason: "superseded"}}
	c.expect(a, v1.ReasonInvalidSpec, "spec.revoke[0]")
	c.check(!keys.Equal(old.PublicKey, c.certificate(web).PublicKey), "the revoked certificate's key is still in use")

	a.Spec.Revoke = nil
	for _, e := range []edit{both(), drop(stateKey), drop(revokedKey), set(revokedKey, "[]"), set(revokedKey, `[{"serial":1,"reason":8}]`)} {
		c.edit(a, e)
		c.expect(a, v1.ReasonIssued)
		c.check(c.listed(a, old) && !c.listed(a, c.certificate(web)), "the CRL is wrong")
	}
	setRotate(a, "1")
	c.pass(propagation)
	c.check(c.listed(a, old), "the retiring key's CRL forgot")

	a.Spec.Revocation = nil
	c.settle()
	c.edit(a, drop(revokedKey))
	c.settle()
	c.check(a.Status.Revoked == 1 && c.data(a, revokedKey) != "", "the status did not make good the loss")
	c.edit(a, drop(revokedKey))
	a.Status.UnlistedRevocations = nil
	c.reconcile(a, noFault)
	c.check(warned(a.Status.Warnings, "lost 1 revoked"), "the loss of the last copy is not reported: %q", a.Status.Warnings)
}

func TestRevocationLimit(t *testing.T) {
	c := newCluster(t)
	a := c.authority("ca", nil)
	a.Spec.Revoke = manyEntries()
	c.pass(time.Minute)
	a.Spec.Revoke = []v1.RevokeEntry{a.Spec.Revoke[0], {Serial: "01"}}
	c.expect(a, v1.ReasonInvalidSpec, "NOT revoked", "1000")
	setRotate(a, "1")
	c.pass(propagation)
	c.expect(a, v1.ReasonInvalidSpec, "NOT revoked") // The old key is still trusted.
	c.pass(overlap)
	c.expect(a, v1.ReasonIssued)
	var revoked []revocation.Entry
	must(0, json.Unmarshal(c.secret(a).Data[revokedKey], &revoked))
	first := must(cert.ParseSerial(a.Spec.Revoke[0].Serial))
	c.check(len(revoked) == authority.MaxRevoked && slices.ContainsFunc(revoked, func(e revocation.Entry) bool { return e.Serial.Cmp(first) == 0 }), "an entry of the spec was forgotten")
}

func TestImportedKeyForgetsNoRevocation(t *testing.T) {
	c := newCluster(t)
	a := c.authority("ca", nil)
	sources["import"](c, a)
	a.Spec.Revoke = manyEntries()
	c.pass(time.Minute)
	a.Spec.Revoke = []v1.RevokeEntry{{Serial: "01"}}
	sources["import"](c, a) // What it signed before it came here is unknown.
	c.pass(day)
	c.expect(a, v1.ReasonInvalidSpec, "NOT revoked")
}

func TestLargestSecretFits(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	root.Spec.Extensions = pathLen(2)
	mid := c.authority("mid", root)
	mid.Spec.Extensions = pathLen(1)
	a := revoking(c, "ca", mid)
	// This makes each certificate larger than one with RSA-4096 and a long subject.
	padding := []v1.CustomExtension{{OID: "1.2.3.4", Value: base64.StdEncoding.EncodeToString(append([]byte{4, 0x82, 8, 0}, make([]byte, 2048)...))}}
	root.Spec.Extensions.Custom, mid.Spec.Extensions.Custom, a.Spec.Extensions = padding, padding, &v1.Extensions{Custom: padding}
	for i := range maxRetiring + 2 {
		setRotate(a, fmt.Sprint(i))
		c.settle()
	}
	a.Spec.Revoke = manyEntries()
	c.reconcile(a, noFault)
	const rsaKey = 3300
	size := (maxRetiring + 1) * rsaKey
	for _, value := range c.secret(a).Data {
		size += len(value)
	}
	c.check(a.Status.Revoked == authority.MaxRevoked && a.Status.Rotation.RetiringKeys == maxRetiring && size < corev1.MaxSecretSize, "it has %d bytes", size)
}

func TestCompromisedOwnKeyIsNotCertifiedAgain(t *testing.T) {
	c := newCluster(t)
	a := revoking(c, "ca", nil)
	web := c.request("web", a)
	web.Spec.PublicKey = publicPEM(newKey())
	for _, reason := range []string{"superseded", "keyCompromise"} {
		c.expect(web, v1.ReasonIssued)
		a.Spec.Revoke = []v1.RevokeEntry{{Serial: web.Status.Serial, Reason: reason}}
	}
	for _, attempt := range []func(){func() {}, c.restore, func() { setRotate(web, "1") }, func() { delete(c.secrets, secretOf(web)) }} {
		attempt()
		c.expect(web, v1.ReasonRevoked, "supply another key")
	}
	equal(c, "issuances", c.count(web, v1.ReasonIssued), 2)
	web.Spec.PublicKey = publicPEM(newKey())
	c.expect(web, v1.ReasonIssued)
}

func TestRevokedIntermediate(t *testing.T) {
	for _, source := range []string{"generated", "token"} {
		c := newCluster(t)
		root := revoking(c, "root", nil)
		mid := revoking(c, "mid", root)
		mid.Spec.Trust = &v1.Trust{ConfigMapName: "trust"}
		sources[source](c, mid)
		web := c.request("web", mid)
		c.settle()
		old := c.certificate(mid)
		root.Spec.Revoke = []v1.RevokeEntry{{Serial: mid.Status.Serial, Reason: "cACompromise"}}
		if source == "token" {
			c.expect(mid, v1.ReasonRevoked, "name another key")
			c.useToken(mid, "pkcs11:object=two")
		}
		c.expect(mid, v1.ReasonIssued)
		c.sound(web)
		c.check(c.listed(root, old) && c.certificate(web).CheckSignatureFrom(old) != nil, "%s: the revoked key is still behind the request", source)
		copies := c.lookUp(nameOf(mid)).TrustCopy().Files(nil)
		c.check(strings.Count(string(copies[managed.CRLKey]), "BEGIN X509 CRL") == 3, "%s: ca.crl lacks the CRL of the root, the old key or the new", source)
	}
}

func TestCRLRefresh(t *testing.T) {
	c := newCluster(t)
	a := revoking(c, "ca", nil)
	web := c.request("web", a)
	c.settle()
	backup, leaf, last := c.secret(a), c.secret(web), c.crl(a, c.certificate(web))
	c.pass(3 * day)
	c.check(c.secret(a) == backup, "the CRL was refreshed before half its validity")
	a.Spec.Subject = "?=a bad edit"
	for i := range 10 {
		c.pass(4 * day)
		if i == 5 {
			c.secrets[secretOf(a)] = backup
			c.settle()
		}
		list := c.crl(a, c.certificate(web))
		c.check(list.Number.Cmp(last.Number) > 0, "CRL %v came after %v", list.Number, last.Number)
		last = list
	}
	c.check(c.secret(web) == leaf && !signing.ChangeMatters(backup, c.secret(a)), "a CRL disturbed the request")
	stored := c.secret(a).Data[idOf(certificatesInState(backup)[0])+responderSuffix]
	responder, key := must(cert.Parse(stored)), must(keys.ParsePrivate(stored, nil))
	valid := !c.now.Before(responder.NotBefore) && c.now.Before(responder.NotAfter)
	c.check(valid && keys.Equal(key.Public(), responder.PublicKey), "the OCSP responder was not renewed")
}
