package laws

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	cryptorand "crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/rand/v2"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
)

const storePassword = "correct horse"

// A history is a cluster, with the person who acts on it and the judge.
type history struct {
	cluster
	judge  *judge
	random *rand.Rand
	// unit is the propagation. home is the namespace of the roots.
	unit         time.Duration
	home, tenant string
	// roles are the objects that there are or have been.
	roles  []*role
	values int
	log    []string
}

// A role is an object through its renamings and deletions.
type role struct {
	// commits are its manifests as Git has them, the latest last.
	commits []object
}

func (r *role) latest() object { return r.commits[len(r.commits)-1] }

func newHistory(c cluster, unit time.Duration, home, tenant string) *history {
	return &history{cluster: c, judge: newJudge(c, unit), random: rand.New(rand.NewPCG(0, 0)), unit: unit, home: home, tenant: tenant}
}

func newHistoryInMemory() (*history, *memory) {
	m := newMemory()
	h := newHistory(m, time.Hour, "pki", "shop")
	m.judge = h.judge
	return h, m
}

func (h *history) units(n float64) v1.Duration {
	return v1.Duration(duration.Format(time.Duration(n * float64(h.unit))))
}

func (h *history) add(namespace, name string, o object) *role {
	o.SetNamespace(namespace)
	o.SetName(name)
	*fieldsOf(o).secretName = v1.ObjectName(name)
	r := &role{commits: []object{o}}
	h.roles = append(h.roles, r)
	h.apply(o)
	return r
}

func refTo(r *role) *v1.IssuerReference {
	if r == nil {
		return nil
	}
	return &v1.IssuerReference{Namespace: r.latest().GetNamespace(), Name: v1.ObjectName(r.latest().GetName())}
}

func pathLen(n int32) *v1.Extensions {
	return &v1.Extensions{BasicConstraints: &v1.BasicConstraints{PathLen: &n}}
}

// policy lets the tenant have its own names, and an authority for them.
func (h *history) policy() []v1.PolicyEntry {
	return []v1.PolicyEntry{{Namespaces: []string{h.tenant}, Templates: []string{"server", "team"}, DNSNames: []string{"*.test"}, Subjects: []string{"/CN=*"}}}
}

// authority returns the manifest of a root if parent is nil.
func (h *history) authority(parent *role) *v1.CertificateAuthority {
	team := &v1.Extensions{NameConstraints: &v1.NameConstraints{Permitted: &v1.Subtrees{DNSNames: []string{"test"}}}}
	a := &v1.CertificateAuthority{Spec: v1.CertificateAuthoritySpec{
		IssuerRef: refTo(parent),
		Rotation:  &v1.AuthorityRotation{Propagation: h.units(1), Overlap: h.units(2)},
		Templates: []v1.Template{{Name: "team", Template: "ca", Overrides: v1.Overrides{Extensions: team}}},
		Policy:    h.policy(),
	}}
	a.Spec.Extensions = pathLen(1)
	if parent == nil {
		a.Spec.Extensions = pathLen(2)
	}
	return a
}

// lowAuthority returns one that signs only requests, as a tenant may have.
func (h *history) lowAuthority(parent *role) *v1.CertificateAuthority {
	a := h.authority(parent)
	a.Spec.Template, a.Spec.Extensions = "team", nil
	return a
}

func (h *history) addRequest(namespace, name string, issuer *role) *role {
	return h.add(namespace, name, &v1.CertificateRequest{Spec: v1.CertificateRequestSpec{IssuerRef: refTo(issuer), DNSNames: []string{name + ".test"}, DeletionPolicy: v1.Retain}})
}

func (h *history) addHMACKey() *role {
	return h.add(h.home, "hooks", &v1.HMACKey{Spec: v1.HMACKeySpec{Rotation: &v1.HMACRotation{Propagation: h.units(1), Overlap: h.units(2)}}})
}

func withRevocation(a *v1.CertificateAuthority) {
	a.Spec.Revocation = &v1.Revocation{URL: "http://pki.test"}
}

func withTrust(a *v1.CertificateAuthority, name string) {
	a.Spec.Trust = &v1.Trust{SecretName: v1.ObjectName(name + "-trust")}
}

func trusting(other *role) []v1.AdditionalRoot {
	ref := refTo(other)
	return []v1.AdditionalRoot{{AuthorityRef: &v1.AuthorityReference{Namespace: ref.Namespace, Name: ref.Name}}}
}

// setScene makes two roots, two levels below the first, a request for each of
// the four, and an HMAC key.
func (h *history) setScene() {
	revocation := h.chance(2)
	vary := func(namespace, name string, a *v1.CertificateAuthority) *role {
		if revocation {
			withRevocation(a)
		}
		if h.chance(3) {
			withTrust(a, name)
		}
		return h.add(namespace, name, a)
	}
	a := vary(h.home, "a", h.authority(nil))

	second := h.authority(nil)
	switch h.random.IntN(6) {
	case 0:
		second.Spec.Extensions = nil
		second.Spec.Import = h.newImport()
	case 1:
		second.Spec.PrivateKey = h.newTokenKey()
	case 2:
		second.Spec.Extensions = nil
		second.Spec.External = &v1.External{}
	}
	b := vary(h.home, "b", second)

	middle := h.authority(a)
	if h.chance(4) {
		middle.Spec.Rotation = &v1.AuthorityRotation{Propagation: h.units(slowUnits), Overlap: h.units(slowUnits)}
		h.judge.peers.slowIssuer = name{Namespace: h.home, Name: "mid"}
	}
	mid := vary(h.home, "mid", middle)
	lowNamespace := pick(h, h.home, h.tenant)
	low := vary(lowNamespace, "low", h.lowAuthority(mid))

	h.addRequest(h.home, "one", a)
	h.addRequest(pick(h, h.home, h.tenant), "two", mid)
	h.addRequest(lowNamespace, "three", low)
	h.addRequest(h.home, "four", b)
	h.addHMACKey()
	if h.chance(2) {
		editAuthority(h, a, func(o *v1.CertificateAuthority) { o.Spec.AdditionalRoots = trusting(b) })
		editAuthority(h, b, func(o *v1.CertificateAuthority) { o.Spec.AdditionalRoots = trusting(a) })
	}
	h.pass(0)
	if second.Spec.External != nil {
		h.countersign(b)
	}
	h.pass(slowUnits * h.unit)
}

func (h *history) chance(oneIn int) bool { return h.random.IntN(oneIn) == 0 }

func pick[T any](h *history, choices ...T) T { return choices[h.random.IntN(len(choices))] }

// fresh returns a text that the history has not used.
func (h *history) fresh() string {
	h.values++
	return fmt.Sprint("v", h.values)
}

func (h *history) put(namespace, name string, data map[string][]byte) {
	h.putSecret(&corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name}, Data: data})
}

func newKey() *ecdsa.PrivateKey { return must(ecdsa.GenerateKey(elliptic.P256(), cryptorand.Reader)) }

func encode(kind string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
}

// An outsideRoot is a CA that crypto/x509 has made, as another tool would.
type outsideRoot struct {
	key *ecdsa.PrivateKey
	*x509.Certificate
}

func (h *history) caTemplate(public crypto.PublicKey) *x509.Certificate {
	template := &x509.Certificate{
		NotBefore: h.now().Add(-5 * time.Minute), NotAfter: h.now().AddDate(5, 0, 0),
		IsCA: true, BasicConstraintsValid: true, MaxPathLen: -1, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
	}
	must(fmt.Sscanf(keyID(must(x509.MarshalPKIXPublicKey(public))), "%x", &template.SubjectKeyId))
	return template
}

func (h *history) newOutsideRoot() outsideRoot {
	key := newKey()
	template := h.caTemplate(key.Public())
	template.Subject.CommonName = "outside " + h.fresh()
	return outsideRoot{key, must(x509.ParseCertificate(must(x509.CreateCertificate(cryptorand.Reader, template, template, key.Public(), key))))}
}

func (r outsideRoot) pem() []byte { return encode("CERTIFICATE", r.Raw) }

func (h *history) newImport() *v1.AuthorityImport {
	root, source := h.newOutsideRoot(), "import-"+h.fresh()
	h.put(h.home, source, map[string][]byte{"tls.crt": root.pem(), "tls.key": encode("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(root.key)))})
	return &v1.AuthorityImport{SecretName: v1.ObjectName(source)}
}

// newTokenKey returns nil if there is no token.
func (h *history) newTokenKey() *v1.AuthorityKey {
	uri := "pkcs11:object=" + h.fresh()
	if !h.putInToken(uri, newKey()) {
		return nil
	}
	h.put(h.home, "pin", map[string][]byte{"pin": []byte("1234")})
	return &v1.AuthorityKey{PKCS11: &v1.PKCS11Key{URI: uri, PINSecretRef: v1.SecretKeyReference{Name: "pin", Key: "pin"}}}
}

// countersign answers status.csr, if there is one, under a new offline root.
func (h *history) countersign(r *role) {
	a := h.current().authority(nameOf(r.latest()))
	if a == nil || a.Status.CSR == "" {
		return
	}
	block, _ := pem.Decode([]byte(a.Status.CSR))
	request, root := must(x509.ParseCertificateRequest(block.Bytes)), h.newOutsideRoot()
	template := h.caTemplate(request.PublicKey)
	template.RawSubject = request.RawSubject
	der := must(x509.CreateCertificate(cryptorand.Reader, template, root.Certificate, request.PublicKey, root.key))
	editAuthority(h, r, func(o *v1.CertificateAuthority) {
		o.Spec.External = &v1.External{Chain: string(encode("CERTIFICATE", der)) + string(root.pem())}
	})
}
