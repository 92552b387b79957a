package plan_test

import (
	"context"
	"encoding/json"
	"flag"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	certificatesv1 "k8s.io/api/certificates/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/clustersigner"
	"certwright.io/certwright/internal/plan/managed"
)

var recordSnapshots = flag.Bool("record-snapshots", false, "add the snapshots that testdata lacks for the present format")

// TestRecordSnapshots is for a new scene or format. It never replaces a file.
func TestRecordSnapshots(t *testing.T) {
	if !*recordSnapshots {
		t.Skip("-record-snapshots is not set")
	}
	dir := filepath.Join("testdata", "format-"+managed.FormatVersion)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		t.Fatal(err)
	}
	for name, scene := range scenes {
		path := filepath.Join(dir, name+".json")
		if _, err := os.Stat(path); err == nil {
			continue
		}
		c := newCluster(t)
		scene(c)
		if err := os.WriteFile(path, append(must(json.MarshalIndent(c.snapshot(), "", " ")), '\n'), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func (c *cluster) snapshot() snapshot {
	s := snapshot{Notice: "These keys are throwaway ones, made for a test. Trust none of them.", Time: c.now, Token: map[string][]byte{}}
	s.Secrets = slices.SortedFunc(maps.Values(c.secrets), func(a, b *corev1.Secret) int { return strings.Compare(a.Name, b.Name) })
	for uri, key := range c.token.Keys {
		s.Token[uri] = []byte(keyPEM(key))
	}
	for _, object := range c.objects {
		switch o := object.(type) {
		case *v1.CertificateAuthority:
			s.Authorities = append(s.Authorities, o)
		case *v1.HMACKey:
			s.HMACKeys = append(s.HMACKeys, o)
		case *v1.CertificateRequest:
			s.Requests = append(s.Requests, o)
			if c.preview(o).Secret != nil {
				s.Behind = append(s.Behind, o.Name)
			}
		}
	}
	return s
}

// withSpec fills in a spec from JSON, without the outer braces.
func withSpec[Spec any](spec *Spec, fields string) {
	decoder := json.NewDecoder(strings.NewReader("{" + fields + "}"))
	decoder.DisallowUnknownFields()
	must(0, decoder.Decode(spec))
}

// rotatingScene has a root and an HMAC key at the start of a rotation.
func rotatingScene(c *cluster) (root, services *v1.CertificateAuthority, hooks *v1.HMACKey) {
	root, hooks = c.authority("root", nil), c.hmacKey("hooks")
	services = c.authority("services", root)
	c.request("web", services)
	c.pass(time.Minute)
	setRotate(root, "1")
	setRotate(hooks, "1")
	c.pass(time.Minute)
	return root, services, hooks
}

// sourceScene has a working authority from one of the sources, with a leaf.
func sourceScene(c *cluster, source string) *v1.CertificateAuthority {
	a := c.authority("corp", nil)
	sources[source](c, a)
	c.request("web", a)
	c.pass(time.Minute)
	return a
}

var scenes = map[string]func(*cluster){
	// Much of a spec goes into the digest of its inputs, so these use most fields.
	"steady": func(c *cluster) {
		root := c.authority("root", nil)
		withSpec(&root.Spec, `"subject": "/C=US/O=ACME Inc./CN=Root", "privateKey": {"algorithm": "ECDSA-P384"}, "serial": {"value": "1"}, "validity": "20y"`)
		services := c.authority("services", root)
		withSpec(&services.Spec, `"privateKey": {"algorithm": "RSA-2048"}, "hash": "sha512", "renewBefore": "1y",
			"extensions": {"nameConstraints": {"excluded": {"dnsNames": ["bank.test"], "ipRanges": ["192.0.2.0/24"]}}, "certificatePolicies": ["1.2.3.4"]},
			"templates": [{"name": "edge", "template": "server", "validity": "30d", "extensions": {"extendedKeyUsage": ["serverAuth"]}}]`)
		c.authority("plain", nil)
		c.request("self-signed", nil)
		c.put("sources", "password", password, "csr", csrPEM(newKey(), "device", "device.test"), "token", "an HMAC key from elsewhere")
		for name, fields := range map[string]string{
			"web":   `"template": "edge"`,
			"names": `"subject": "O=ACME Inc., CN=names", "ipAddresses": ["10.0.0.1", "::1"], "uris": ["spiffe://acme.test/a"], "emailAddresses": ["a@acme.test"], "template": "client"`,
			"overrides": `"notBefore": "2030-01-01T00:00:00Z", "notAfter": "2031-01-01T00:00:00Z", "serial": {"randomBytes": 16}, "privateKey": {"algorithm": "Ed25519"},
				"extensions": {"keyUsage": ["digitalSignature"], "ocspServers": ["http://ocsp.test"], "caIssuers": ["http://ca.test"], "crlDistributionPoints": ["http://crl.test"],
				"custom": [{"oid": "1.2.3.5", "value": "BQA="}], "omit": ["subjectKeyIdentifier"]}`,
			"outputs": `"privateKey": {"algorithm": "RSA-2048", "encoding": "PKCS1", "reuse": true}, "secretName": "outputs-tls", "deletionPolicy": "Retain",
				"outputs": {"pkcs12": {"passwordSecretRef": {"name": "sources", "key": "password"}}, "combinedPEM": true, "der": true},
				"secretTemplate": {"labels": {"app": "shop"}, "annotations": {"note": "kept"}}`,
			"csr": `"dnsNames": null, "csrRef": {"name": "sources", "key": "csr"}`,
		} {
			withSpec(&c.request(name, services).Spec, fields)
		}
		c.request("public-key", services).Spec.PublicKey = publicPEM(newKey())
		c.hmacKey("hooks")
		withSpec(&c.hmacKey("raw").Spec, `"hash": "sha512", "encoding": "Raw", "length": 48, "rotation": {"every": "30d"}`)
		withSpec(&c.hmacKey("imported").Spec, `"import": {"secretName": "sources", "key": "token"}`)
		c.pass(time.Minute)
	},
	"publishing": func(c *cluster) { rotatingScene(c) },
	"reissuing": func(c *cluster) {
		root, services, hooks := rotatingScene(c)
		c.now = c.now.Add(propagation)
		// The request is left behind.
		for busy := true; busy; {
			busy = c.reconcile(root, noFault) || c.reconcile(services, noFault) || c.reconcile(hooks, noFault)
		}
		equal(c, "the phase", phase(root.Status.Rotation), v1.Reissuing)
	},
	"retiring": func(c *cluster) {
		root, _, _ := rotatingScene(c)
		c.pass(propagation)
		equal(c, "the phase", phase(root.Status.Rotation), v1.Retiring)
	},
	"publishing-while-retiring": func(c *cluster) {
		root, _, hooks := rotatingScene(c)
		c.pass(propagation)
		setRotate(root, "2")
		setRotate(hooks, "2")
		c.pass(time.Minute)
	},
	"revocation": func(c *cluster) {
		root := c.authority("root", nil)
		withSpec(&root.Spec, `"revocation": {"url": "http://pki.test"}`)
		web := c.request("web", root)
		c.pass(time.Minute)
		root.Spec.Revoke = []v1.RevokeEntry{{Serial: web.Status.Serial, Reason: "keyCompromise"}}
		c.pass(time.Minute)
		// Only the Secret remembers it now, and two keys each have a CRL.
		root.Spec.Revoke = nil
		setRotate(root, "1")
		c.pass(propagation + time.Minute)
	},
	"promise": func(c *cluster) {
		root := c.authority("root", nil)
		root.Spec.ClusterSigner = &v1.ClusterSigner{}
		c.settle()
		signed := must(clustersigner.SignCSR(context.Background(), &certificatesv1.CertificateSigningRequest{Spec: certificatesv1.CertificateSigningRequestSpec{
			SignerName: clustersigner.SignerName(nameOf(root)), Request: []byte(csrPEM(newKey(), "node", "node.test")),
			Usages: []certificatesv1.KeyUsage{certificatesv1.UsageDigitalSignature, certificatesv1.UsageClientAuth},
		}}, c.engine.View(&attempt{cluster: c}), c.now))
		c.secrets[secretOf(root)] = must(signed.Holds[0].Record(c.secret(root)))
		// The overlap is over, so the hold alone keeps the old root.
		root.Spec.Rotation = &v1.AuthorityRotation{Propagation: "1m", Overlap: "1m"}
		setRotate(root, "1")
		c.pass(time.Hour)
		equal(c, "the phase", phase(root.Status.Rotation), v1.Retiring)
	},
	"external-pending": func(c *cluster) {
		c.authority("corp", nil).Spec.External = &v1.External{}
		c.pass(time.Minute)
	},
	"external-rotating": func(c *cluster) {
		setRotate(sourceScene(c, "external"), "1")
		c.pass(time.Minute)
	},
	"import": func(c *cluster) { sourceScene(c, "import") },
	"import-publishing": func(c *cluster) {
		c.useImport(sourceScene(c, "import"), c.outsideRoot("next"))
		c.pass(time.Minute)
	},
	"additional-roots": func(c *cluster) {
		root, other := c.authority("root", nil), c.authority("other", nil)
		c.put("legacy", bundleKey, c.outsideRoot("legacy").pem())
		root.Spec.AdditionalRoots = []v1.AdditionalRoot{
			{AuthorityRef: &v1.AuthorityReference{Name: v1.ObjectName(other.Name)}}, {PEM: c.outsideRoot("inline").pem()},
			{SecretRef: &v1.RootsReference{Name: "legacy"}}, {ConfigMapRef: &v1.RootsReference{Name: "gone"}},
		}
		c.put("gone", bundleKey, c.outsideRoot("kept").pem())
		c.request("web", c.authority("services", root))
		c.settle()
		delete(c.secrets, types.NamespacedName{Namespace: home, Name: "gone"})
		c.pass(time.Minute)
	},
	"retired": func(c *cluster) {
		services, hooks := revoking(c, "services", c.authority("root", nil)), c.hmacKey("hooks")
		web := c.request("web", services)
		c.settle()
		services.Spec.Revoke = []v1.RevokeEntry{{Serial: web.Status.Serial}}
		for _, value := range []string{"1", "2"} {
			for _, o := range []metav1.Object{services, hooks, web} {
				setRotate(o, value)
			}
			c.pass(day)
			services.Spec.Revoke = nil
		}
	},
	"stolen": func(c *cluster) {
		root, hooks := c.authority("root", nil), c.hmacKey("hooks")
		services := c.authority("services", root)
		c.request("web", services)
		c.settle()
		root.Spec.CompromisedKeys, hooks.Spec.CompromisedKeys = []string{root.Status.KeyID}, &[]string{hooks.Status.KeyID}
		c.settle()
		// Its certificate is yet to be revoked, and the request to be reissued.
		services.Spec.CompromisedKeys = []string{services.Status.KeyID}
		for c.reconcile(services, noFault) {
			c.now = c.now.Add(time.Second)
		}
	},
	"moved": func(c *cluster) {
		root, other := c.authority("root", nil), c.authority("other", nil)
		services, web := c.authority("services", root), c.request("web", root)
		c.settle()
		services.Spec.IssuerRef, web.Spec.IssuerRef = refTo(other), refTo(other)
		c.pass(time.Minute)
	},
	"names": func(c *cluster) {
		root := c.authority("root", nil)
		withSpec(&root.Spec, `"secretTemplate": {"labels": {"backup": "daily"}}`)
		c.put("sources", "password", password)
		withSpec(&c.request("web", root).Spec, `"otherNames": [{"oid": "1.3.6.1.4.1.311.20.2.3", "utf8Value": "web@acme.test"}],
			"outputs": {"pkcs12": {"alias": "user", "passwordSecretRef": {"name": "sources", "key": "password"}}, "files": {"server.key": "tls.key"}}`)
		c.pass(time.Minute)
	},
	"token": func(c *cluster) { sourceScene(c, "token") },
}
