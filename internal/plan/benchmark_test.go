package plan_test

import (
	"cmp"
	"testing"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// BenchmarkRequest has the decisions that a request under an intermediate goes
// through, from its first to those of its root's rotation.
func BenchmarkRequest(b *testing.B) {
	c := newCluster(b)
	measure := func(name string, r *v1.CertificateRequest, reason string, writes bool) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				result := c.preview(r)
				got := cmp.Or(result.Problem, &plan.Problem{Reason: v1.ReasonIssued})
				if got.Reason != reason || (result.Secret != nil) != writes {
					b.Fatalf("it is %s (%s), and writes: %t", got.Reason, got.Message, result.Secret != nil)
				}
			}
		})
	}
	root := c.authority("root", nil)
	services := c.authority("services", root)
	alone := c.request("alone", nil)
	c.settle()
	measure("self-signed", alone, v1.ReasonIssued, false)

	web := c.request("web", services)
	measure("first", web, v1.ReasonIssued, true)
	c.settle()
	measure("unchanged", web, v1.ReasonIssued, false)

	setRotate(root, "1")
	c.reconcile(root, noFault)
	measure("publishing", web, v1.ReasonIssued, true)

	c.settle()
	c.now = c.now.Add(propagation)
	c.reconcile(root, noFault)
	c.reconcile(services, noFault)
	equal(c, "the root's phase", phase(root.Status.Rotation), v1.Reissuing)
	measure("reissuing", web, v1.ReasonIssued, true)

	web.Spec.Template = "missing"
	measure("left behind", web, v1.ReasonInvalidSpec, true)
}
