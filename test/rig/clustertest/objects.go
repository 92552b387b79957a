package clustertest

import (
	"context"
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	apitypes "k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

// A Handle is one of Certwright's objects, which may not exist yet.
type Handle[Object client.Object] struct {
	in         Namespace
	kind, name string
	empty      func() Object
	status     func(Object) *v1.Status
}

// Authority returns the handle of a CertificateAuthority.
func (n Namespace) Authority(name string) Handle[*v1.CertificateAuthority] {
	return Handle[*v1.CertificateAuthority]{n, v1.KindCertificateAuthority, name,
		func() *v1.CertificateAuthority { return &v1.CertificateAuthority{} },
		func(o *v1.CertificateAuthority) *v1.Status { return &o.Status.Status }}
}

// Request returns the handle of a CertificateRequest.
func (n Namespace) Request(name string) Handle[*v1.CertificateRequest] {
	return Handle[*v1.CertificateRequest]{n, v1.KindCertificateRequest, name,
		func() *v1.CertificateRequest { return &v1.CertificateRequest{} },
		func(o *v1.CertificateRequest) *v1.Status { return &o.Status.Status }}
}

// HMACKey returns the handle of an HMACKey.
func (n Namespace) HMACKey(name string) Handle[*v1.HMACKey] {
	return Handle[*v1.HMACKey]{n, v1.KindHMACKey, name,
		func() *v1.HMACKey { return &v1.HMACKey{} },
		func(o *v1.HMACKey) *v1.Status { return &o.Status.Status }}
}

// TryApply applies the object with a spec in YAML's flow style, without the
// outer braces, such as "issuerRef: {name: root}, dnsNames: [web.test]".
func (h Handle[Object]) TryApply(spec string) error {
	return h.in.TryApply(fmt.Sprintf("kind: %s\nmetadata: {name: %q}\nspec: {%s}", h.kind, h.name, spec))
}

// Apply is [Handle.TryApply] for a spec that must be accepted.
func (h Handle[Object]) Apply(spec string) Handle[Object] {
	GinkgoHelper()
	Expect(h.TryApply(spec)).To(Succeed())
	return h
}

// Get returns the object as it is now.
func (h Handle[Object]) Get() Object {
	GinkgoHelper()
	object := h.empty()
	Expect(h.in.Get(context.Background(), h.in.Key(h.name), object)).To(Succeed())
	return object
}

// Delete deletes the object.
func (h Handle[Object]) Delete() {
	GinkgoHelper()
	h.in.Remove(h.empty(), h.name)
}

// Rotate sets the annotation that replaces the key; "" removes it.
func (h Handle[Object]) Rotate(value string) {
	GinkgoHelper()
	quoted := fmt.Sprintf("%q", value)
	if value == "" {
		quoted = "null"
	}
	patch := fmt.Appendf(nil, `{"metadata":{"annotations":{%q:%s}}}`, v1.RotateAnnotation, quoted)
	Expect(h.in.Patch(context.Background(), h.Get(), client.RawPatch(apitypes.MergePatchType, patch))).To(Succeed())
}

// Ready waits until the object's present generation is Ready, and returns it.
func (h Handle[Object]) Ready() Object {
	GinkgoHelper()
	return h.Reports(v1.ReasonIssued)
}

// Reports waits until the Ready condition of the object's present generation
// has that reason, and a message with every fragment.
func (h Handle[Object]) Reports(reason string, fragments ...string) (object Object) {
	GinkgoHelper()
	want := []types.GomegaMatcher{HaveField("Reason", reason), HaveField("Status", metav1.ConditionFalse)}
	if reason == v1.ReasonIssued {
		want[1] = HaveField("Status", metav1.ConditionTrue)
	}
	for _, fragment := range fragments {
		want = append(want, HaveField("Message", ContainSubstring(fragment)))
	}
	Eventually(func(g Gomega) {
		object = h.empty()
		g.Expect(h.in.Get(context.Background(), h.in.Key(h.name), object)).To(Succeed())
		ready := meta.FindStatusCondition(h.status(object).Conditions, v1.ConditionReady)
		g.Expect(ready).NotTo(BeNil())
		g.Expect(ready).To(HaveField("ObservedGeneration", object.GetGeneration()))
		g.Expect(ready).To(And(want...), "%s: %s", ready.Reason, ready.Message)
	}).Should(Succeed(), "%s %s", h.kind, h.in.Key(h.name))
	return object
}

// InPhase matches an object whose rotation is in a phase, and meets any more matchers.
func InPhase(phase v1.Phase, more ...types.GomegaMatcher) types.GomegaMatcher {
	return HaveField("Status.Rotation", And(Not(BeNil()), HaveValue(And(append(more, HaveField("Phase", phase))...))))
}
