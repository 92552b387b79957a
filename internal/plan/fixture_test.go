package plan_test

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/keys"
)

// The waits of every authority and HMAC key that a test makes.
const (
	propagation = time.Hour
	overlap     = 2 * time.Hour
)

// add gives an object its name, "name" or "namespace/name", and applies it.
func add[Object metav1.Object](c *cluster, name string, o Object) Object {
	full, _ := hierarchy.ParseIssuer(home, name)
	o.SetNamespace(full.Namespace)
	o.SetName(full.Name)
	o.SetUID(types.UID(fmt.Sprint(name, len(c.objects))))
	c.objects = append(c.objects, o)
	return o
}

func (c *cluster) remove(object metav1.Object) {
	c.engine.Tracker.Forget(objectID(object))
	c.objects = slices.DeleteFunc(c.objects, func(o metav1.Object) bool { return o == object })
}

func refTo(a *v1.CertificateAuthority) *v1.IssuerReference {
	if a == nil {
		return nil
	}
	return &v1.IssuerReference{Name: v1.ObjectName(a.Name), Namespace: a.Namespace}
}

// authority adds a root if parent is nil.
func (c *cluster) authority(name string, parent *v1.CertificateAuthority) *v1.CertificateAuthority {
	return add(c, name, &v1.CertificateAuthority{Spec: v1.CertificateAuthoritySpec{
		IssuerRef: refTo(parent), Rotation: &v1.AuthorityRotation{Propagation: "1h", Overlap: "2h"},
	}})
}

// request adds a self-signed one if parent is nil.
func (c *cluster) request(name string, parent *v1.CertificateAuthority) *v1.CertificateRequest {
	r := add(c, name, &v1.CertificateRequest{Spec: v1.CertificateRequestSpec{IssuerRef: refTo(parent), SelfSigned: parent == nil}})
	r.Spec.DNSNames = []string{r.Name + "." + r.Namespace + ".svc"}
	return r
}

func (c *cluster) hmacKey(name string) *v1.HMACKey {
	return add(c, name, &v1.HMACKey{Spec: v1.HMACKeySpec{Rotation: &v1.HMACRotation{Propagation: "1h", Overlap: "2h"}}})
}

func pathLen(n int32) *v1.Extensions {
	return &v1.Extensions{BasicConstraints: &v1.BasicConstraints{PathLen: &n}}
}

func setRotate(o metav1.Object, value string) {
	o.SetAnnotations(map[string]string{v1.RotateAnnotation: value})
}

func (c *cluster) secret(o metav1.Object) *corev1.Secret { return c.secrets[secretOf(o)] }

func (c *cluster) data(o metav1.Object, key string) string { return string(c.secret(o).Data[key]) }

func (c *cluster) certificate(o metav1.Object) *x509.Certificate { return c.filesOf(o).own[0] }

// edit changes an object's Secret by hand.
func (c *cluster) edit(o metav1.Object, change func(*corev1.Secret)) {
	s := c.secret(o).DeepCopy()
	change(s)
	c.secrets[secretOf(o)] = s
}

// put stores a Secret that is not Certwright's, from keys and values in turn.
func (c *cluster) put(name string, pairs ...string) *corev1.Secret {
	full, _ := hierarchy.ParseIssuer(home, name)
	s := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: full.Namespace, Name: full.Name}, Data: map[string][]byte{}}
	for pair := range slices.Chunk(pairs, 2) {
		s.Data[pair[0]] = []byte(pair[1])
	}
	c.secrets[full] = s
	return s
}

// expect settles, then checks the reason for the object's Ready condition and
// some words of its message.
func (c *cluster) expect(o metav1.Object, reason string, words ...string) {
	c.t.Helper()
	c.settle()
	got := cmp.Or(c.last[o].Problem, &plan.Problem{Reason: v1.ReasonIssued})
	if got.Reason != reason || slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(got.Message, w) }) {
		c.t.Fatalf("%s is %s (%s), want %s with %q", o.GetName(), got.Reason, got.Message, reason, words)
	}
}

// untouched is expect, for an object whose Secret must not be written.
func (c *cluster) untouched(o metav1.Object, reason string, words ...string) {
	c.t.Helper()
	before := c.secret(o)
	c.expect(o, reason, words...)
	c.check(c.secret(o) == before, "the Secret of %s was written", o.GetName())
}

func (c *cluster) check(holds bool, format string, args ...any) {
	c.t.Helper()
	if !holds {
		c.t.Fatalf(format, args...)
	}
}

func equal[T comparable](c *cluster, what string, got, want T) {
	c.t.Helper()
	c.check(got == want, "%s is %v, want %v", what, got, want)
}

// sound checks that each Secret holds a pair that its own ca.crt accepts.
func (c *cluster) sound(objects ...metav1.Object) {
	c.t.Helper()
	for _, o := range objects {
		f := c.filesOf(o)
		key, err := keys.ParsePrivate(c.secret(o).Data[privateKeyKey], nil)
		c.check(err == nil && keys.Equal(key.Public(), f.own[0].PublicKey), "%s lacks its certificate's key: %v", o.GetName(), err)
		err = f.verify(f.roots, c.now)
		c.check(err == nil, "%s does not verify: %v", o.GetName(), err)
	}
}

// holds reports whether any data key of the object's Secret has the value.
func (c *cluster) holds(o metav1.Object, value string) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(c.secret(o).Data)), func(v []byte) bool { return string(v) == value })
}

func (c *cluster) count(o metav1.Object, reason string) (n int) {
	for _, e := range c.events[o] {
		if e.Reason == reason {
			n++
		}
	}
	return n
}

func phase(s *v1.RotationStatus) v1.Phase { return cmp.Or(s, &v1.RotationStatus{}).Phase }

func warned(warnings []string, words string) bool {
	return strings.Contains(strings.Join(warnings, "\n"), words)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
