package plan_test

import (
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
)

// This file does for the tracker what the operator's reconcilers do.

// restart forgets what the operator keeps only in memory.
func (c *cluster) restart() {
	c.notified = map[metav1.Object]bool{}
	c.tracker = dependants.NewTracker(func(id hierarchy.ID, _ time.Duration) {
		for _, o := range c.objects {
			if _, ok := o.(*v1.CertificateAuthority); ok && nameOf(o) == id.Name {
				c.notified[o] = true
			}
		}
	})
}

func (c *cluster) Progress(goal dependants.Goal) (dependants.Progress, error) {
	c.goals = append(c.goals, goal)
	return c.tracker.Progress(goal, func(issuer types.NamespacedName) ([]dependants.Record, error) {
		var below []dependants.Record
		for _, o := range c.objects {
			if node := c.nodeOf(o); must(signing.Concerns(c, issuer, node)) {
				below = append(below, dependants.Record{Node: node, Dependant: dependants.Certificate{}})
			}
		}
		return below, nil
	})
}

func (*cluster) Pods(dependants.PodGoal) (dependants.PodProgress, error) {
	return dependants.PodProgress{}, nil
}

func (*cluster) Bundles(string) dependants.BundleProgress { return dependants.BundleProgress{} }

// nodeOf is zero for an HMAC key, which is nobody's dependant.
func (c *cluster) nodeOf(object metav1.Object) hierarchy.Node {
	var node hierarchy.Node
	switch o := object.(type) {
	case *v1.CertificateAuthority:
		node = hierarchy.AuthorityNode(o)
	case *v1.CertificateRequest:
		node = hierarchy.RequestNode(o)
	}
	c.revision++
	node.Generation = c.revision
	return node
}

func (c *cluster) record(object metav1.Object, outcome plan.Outcome, offers dependants.Offers) {
	node := c.nodeOf(object)
	if node.Kind == v1.KindCertificateAuthority {
		c.tracker.KeepGoals(node.Name, c.goals)
	}
	c.tracker.Record(outcome.Record(node, offers))
}

func (c *cluster) recordFailure(object metav1.Object) {
	c.tracker.Fail(dependants.Record{Node: c.nodeOf(object), Dependant: dependants.Certificate{}, Problem: "the write failed"})
}

// recordSecrets tells the tracker what every Secret holds, without a decision.
func (c *cluster) recordSecrets() {
	for _, o := range c.objects {
		data := c.secret(o).Data
		c.tracker.Record(dependants.Record{Node: c.nodeOf(o), Dependant: dependants.CertificateIn(data[certificateKey], data[bundleKey])})
	}
}
