package plan_test

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	v1 "certwright.io/certwright/api/v1"
)

// busyCluster has a Secret of every sort, in the middle of a rotation.
func busyCluster(t fataler) *cluster {
	c := newCluster(t)
	root := revoking(c, "root", nil)
	mid := revoking(c, "mid", root)
	external := c.authority("external", nil)
	sources["external"](c, external)
	sources["import"](c, c.authority("import", nil))
	sources["token"](c, revoking(c, "token", nil))
	c.request("web", mid).Spec.Outputs = &v1.Outputs{CombinedPEM: true, DER: true}
	key := c.hmacKey("key")
	root.Spec.Revoke = []v1.RevokeEntry{{Serial: "01", Reason: "keyCompromise"}}
	for _, value := range []string{"1", "2"} {
		c.pass(propagation)
		for _, o := range []metav1.Object{root, external, key} {
			setRotate(o, value)
		}
	}
	c.settle()
	return c
}

// FuzzEditedSecret splices bytes into one data key or annotation of one Secret.
// Keys differ from run to run, so an input is an edit and not a whole value.
func FuzzEditedSecret(f *testing.F) {
	base := busyCluster(f)
	fields := func(s *corev1.Secret) []string {
		return slices.Concat(slices.Sorted(maps.Keys(s.Data)), slices.Sorted(maps.Keys(s.Annotations)))
	}
	for i, o := range base.objects {
		for j, name := range fields(base.secret(o)) {
			f.Add(uint8(i), uint8(j), uint16(0), uint16(math.MaxUint16), []byte("null"), j%2 == 0)
			if name == stateKey || name == stateAnnotation {
				const nulls = `{"active":{"chain":""},"pending":{},"retiring":[null],"current":{},"previous":[null]}`
				f.Add(uint8(i), uint8(j), uint16(0), uint16(math.MaxUint16), []byte(nulls), false)
				f.Add(uint8(i), uint8(j), uint16(2), uint16(1), []byte("x"), true)
			}
		}
	}
	f.Fuzz(func(t *testing.T, which, field uint8, at, length uint16, insert []byte, restored bool) {
		c := newCluster(t)
		c.now, c.secrets, c.token.Keys, c.owners = base.now, maps.Clone(base.secrets), base.token.Keys, maps.Clone(base.owners)
		for _, o := range base.objects {
			c.objects = append(c.objects, o.(runtime.Object).DeepCopyObject().(metav1.Object))
		}
		target := c.objects[int(which)%len(c.objects)]
		splice := func(value []byte) []byte {
			from := int(at) % (len(value) + 1)
			return slices.Concat(value[:from], insert, value[min(from+int(length), len(value)):])
		}
		c.edit(target, func(s *corev1.Secret) {
			name := fields(s)[int(field)%len(fields(s))]
			if value, ok := s.Data[name]; ok {
				s.Data[name] = splice(value)
			} else {
				s.Annotations[name] = strings.ToValidUTF8(string(splice([]byte(s.Annotations[name]))), "")
			}
		})
		if restored {
			c.restore()
		}
		if a, ok := target.(*v1.CertificateAuthority); ok {
			s := c.lookUp(nameOf(a))
			s.Served()
			s.TrustCopy().Files(c.secret(a).Data)
		}
		c.settle()
		setRotate(target, "recover")
		c.now = c.now.Add(overlap)
		c.settle()
		p := c.last[target].Problem
		c.check(p == nil || p.Reason != v1.ReasonKeyLost, "the annotation is no remedy for: %v", p)
	})
}
