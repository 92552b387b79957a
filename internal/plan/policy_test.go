package plan_test

import (
	"slices"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	v1 "certwright.io/certwright/api/v1"
)

// sharedAuthority allows the tenant its own service names.
func sharedAuthority(c *cluster) *v1.CertificateAuthority {
	a := c.authority("shared", nil)
	constraints := &v1.NameConstraints{Permitted: &v1.Subtrees{DNSNames: []string{"shop.svc"}}}
	a.Spec.Templates = []v1.Template{
		{Name: "edge"}, {Name: "private"},
		{Name: "team", Template: "ca", Overrides: v1.Overrides{Extensions: &v1.Extensions{NameConstraints: constraints}}},
	}
	a.Spec.Policy = []v1.PolicyEntry{{
		Namespaces: []string{tenant}, Templates: []string{"server", "client", "edge", "team"},
		DNSNames: []string{"*.{namespace}.svc"}, Subjects: []string{"/O=Shop/CN=*"}, MaxValidity: "30d",
	}}
	return a
}

func TestEveryWayToAskMeetsThePolicy(t *testing.T) {
	type spec = v1.CertificateRequestSpec
	key, good, bad := newKey(), []string{"web.shop.svc"}, []string{"db.bank.svc"}
	custom := v1.Overrides{Extensions: &v1.Extensions{Custom: []v1.CustomExtension{{OID: "1.2.3.4", Value: "BQA="}}}}
	for name, test := range map[string]struct {
		spec   spec
		denial string
	}{
		"spec":                  {spec{DNSNames: good}, ""},
		"spec, denied":          {spec{DNSNames: bad}, `spec.dnsNames[0]: "db.bank.svc" is not allowed for namespace shop by authority pki/shared; allowed: *.shop.svc`},
		"unlisted kind of name": {spec{DNSNames: good, IPAddresses: []string{"10.0.0.1"}}, "10.0.0.1"},
		"CSR":                   {spec{CSR: csrPEM(key, good[0], good...)}, ""},
		"CSR, denied":           {spec{CSR: csrPEM(key, good[0], bad...)}, bad[0]},
		"CSR's CN":              {spec{CSR: csrPEM(key, bad[0]), DNSNames: good}, bad[0]},
		"public key":            {spec{PublicKey: publicPEM(key), DNSNames: good}, ""},
		"public key, denied":    {spec{PublicKey: publicPEM(key), DNSNames: bad}, bad[0]},
		"promoted CN":           {spec{Subject: "CN=web.shop.svc"}, ""},
		"promoted CN, denied":   {spec{Subject: "/O=Shop/CN=db.bank.svc"}, bad[0]},
		"custom template":       {spec{Template: "edge", DNSNames: good}, ""},
		"template not granted":  {spec{Template: "private", DNSNames: good}, "private"},
		"CA template":           {spec{Template: "ca", Subject: "/O=Shop/CN=Shop CA"}, "spec.template"},
		"custom extension":      {spec{DNSNames: good, Overrides: custom}, "extensions"},
		"fixed serial":          {spec{DNSNames: good, Overrides: v1.Overrides{Serial: &v1.Serial{Value: "1"}}}, "serial"},
		"too long":              {spec{DNSNames: good, Overrides: v1.Overrides{Validity: "31d"}}, "validity"},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			test.spec.IssuerRef = refTo(sharedAuthority(c))
			r := add(c, "shop/web", &v1.CertificateRequest{Spec: test.spec})
			if test.denial != "" {
				c.untouched(r, v1.ReasonDenied, test.denial)
				return
			}
			c.expect(r, v1.ReasonIssued)
			c.check(slices.Equal(c.certificate(r).DNSNames, good) && r.Status.NotAfter.Sub(c.now) <= 30*day, "it got %q until %v", c.certificate(r).DNSNames, r.Status.NotAfter)
		})
	}
}

func TestChildAuthorityUnderPolicy(t *testing.T) {
	c := newCluster(t)
	a := sharedAuthority(c)
	child := c.authority("shop/ca", a)
	child.Spec.Subject = "/O=Shop/CN=Shop CA"
	c.untouched(child, v1.ReasonDenied, "spec.template")
	child.Spec.Template = "team"
	c.expect(c.request("shop/web", child), v1.ReasonIssued)
	outside := c.request("shop/db", child)
	outside.Spec.DNSNames = []string{"db.bank.svc"}
	c.untouched(outside, v1.ReasonConstraintViolation, "db.bank.svc")

	a.Spec.Policy[0].Templates = []string{"ca"}
	c.expect(a, v1.ReasonInvalidSpec, "nameConstraints")
	child.Spec.Template = "ca"
	c.untouched(child, v1.ReasonDenied)
}

func TestWhomAPolicyBinds(t *testing.T) {
	c := newCluster(t)
	a := sharedAuthority(c)
	own, foreignKey := c.request("own", a), c.request("bank/web", a)
	own.Spec.DNSNames = []string{"anything.example"}
	c.expect(own, v1.ReasonIssued)
	c.expect(foreignKey, v1.ReasonDenied, "namespace bank")

	notBanned := &metav1.LabelSelector{MatchExpressions: []metav1.LabelSelectorRequirement{{Key: "banned", Operator: metav1.LabelSelectorOpDoesNotExist}}}
	a.Spec.Policy = []v1.PolicyEntry{{NamespaceSelector: notBanned, DNSNames: []string{"*.{namespace}.svc"}}}
	c.expect(foreignKey, v1.ReasonDenied) // Its labels are unknown.
	c.labels["bank"] = labels.Set{}
	c.expect(foreignKey, v1.ReasonIssued)
	c.expect(own, v1.ReasonIssued)

	a.Spec.Policy = []v1.PolicyEntry{{Namespaces: []string{home}, IPRanges: []string{"typo"}}}
	c.expect(a, v1.ReasonInvalidSpec, "spec.policy[0].ipRanges[0]")
	c.untouched(own, v1.ReasonDenied)
}

func TestDeniedRequestKeepsItsSecretAndItsTrust(t *testing.T) {
	c := newCluster(t)
	a := sharedAuthority(c)
	web := c.request("shop/web", a)
	c.settle()
	a.Spec.Policy = nil
	setRotate(a, "1")
	c.pass(propagation + overlap/2)
	c.expect(web, v1.ReasonDenied)
	c.pass(25 * day)
	c.expect(web, v1.ReasonUntrusted, "no root in ca.crt", "not allowed")
	equal(c, "issuances", c.count(web, v1.ReasonIssued), 1)
	equal(c, "ca.crt", c.data(web, bundleKey), c.data(a, bundleKey))
}

func TestATenantsSecretEarnsNoSignature(t *testing.T) {
	for _, adopt := range []bool{false, true} {
		c := newCluster(t)
		a := sharedAuthority(c)
		theirs := c.request("db", a)
		c.settle()
		copied := c.secret(theirs).DeepCopy()
		mine := c.request("shop/db", a)
		mine.Spec.DNSNames, copied.Namespace = theirs.Spec.DNSNames, tenant
		c.secrets[secretOf(mine)] = copied
		if adopt {
			copied.Annotations = map[string]string{v1.AdoptAnnotation: "CertificateRequest/db"}
		}
		c.pass(300 * day)
		c.expect(mine, v1.ReasonDenied)
		equal(c, "tls.crt", c.data(mine, certificateKey), string(copied.Data[certificateKey]))
	}
}

func TestATenantsStateOpensNoToken(t *testing.T) {
	c := newCluster(t)
	genuine := c.authority("ca", nil)
	sources["token"](c, genuine)
	c.settle()
	copied := c.secret(genuine).DeepCopy()
	c.remove(genuine)
	c.put("shop/hsm", "pin", password)
	forged := c.authority("shop/ca", nil)
	forged.Spec.Revocation, copied.Namespace, c.token.Opened = &v1.Revocation{}, tenant, 0
	c.secrets[secretOf(forged)] = copied

	c.untouched(c.request("shop/web", forged), v1.ReasonIssuerNotReady, "--cluster-authority-namespaces")
	forged.Spec.PrivateKey = genuine.Spec.PrivateKey
	c.expect(forged, v1.ReasonDenied, "spec.privateKey.pkcs11")
	equal(c, "attempts on the token", c.token.Opened, 0)

	forged.Spec.PrivateKey, forged.Spec.Revocation = nil, nil
	forged.Spec.Trust = &v1.Trust{ConfigMapName: "trust", NamespaceSelector: &metav1.LabelSelector{}}
	c.expect(forged, v1.ReasonDenied, "spec.trust.namespaceSelector")
}

func TestABadSpecStillAdmitsItsOwnNamespace(t *testing.T) {
	c := newCluster(t)
	a, friend := c.authority("ca", nil), c.authority("friend", nil)
	friend.Spec.AdditionalRoots = []v1.AdditionalRoot{{AuthorityRef: &v1.AuthorityReference{Name: "ca"}}}
	c.expect(a, v1.ReasonIssued)

	a.Spec.Policy = []v1.PolicyEntry{{Namespaces: []string{home}, IPRanges: []string{"typo"}}}
	a.Spec.Trust = &v1.Trust{ConfigMapName: "trust", NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{"no label": ""}}}
	c.expect(a, v1.ReasonInvalidSpec)
	c.check(!warned(friend.Status.Warnings, "do not wait"), "%q", friend.Status.Warnings)
}
