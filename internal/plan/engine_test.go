package plan_test

import (
	"strings"
	"testing"
	"testing/synctest"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority"
)

func TestAFailedWriteReachesTheStatus(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	c.settle()
	setRotate(root, "1")
	keyID := root.Status.KeyID
	for _, o := range []metav1.Object{root, c.request("web", root), c.hmacKey("hooks")} {
		status := func() metav1.Condition { return plan.Ready(c.resourceOf(o).Status) }
		before := status()
		c.reconcile(o, secretNotWritten)
		equal(c, "the reason after a conflict", status().Reason, before.Reason)

		c.reconcile(o, deniedAs409)
		c.check(strings.Contains(status().Message, "the webhook denied"), "after a denial the message is %q", status().Message)

		c.reconcile(o, serverError)
		equal(c, "the reason", status().Reason, v1.ReasonSecretNotWritten)
		c.check(strings.Contains(status().Message, "the webhook is down"), "the message is %q", status().Message)
		c.check(len(c.last[o].Events) == 0, "it tells of what did not happen: %v", c.last[o].Events)
	}
	c.check(root.Status.KeyID == keyID && root.Status.Rotation == nil, "the status has what was not stored: %+v", root.Status)
	c.settle()
	for _, o := range c.objects {
		c.expect(o, v1.ReasonIssued)
	}
}

// To a decision, a failed read looks like an issuer or a source that is gone.
func TestADecisionOnAFailedReadIsThrownAway(t *testing.T) {
	c := newCluster(t)
	imported := c.authority("imported", nil)
	sources["import"](c, imported)
	mid := c.authority("mid", imported)
	web := c.request("web", mid)
	c.settle()
	for _, o := range []metav1.Object{imported, mid, web} {
		stored := c.secret(o)
		c.reconcile(o, readsFail)
		ready := plan.Ready(c.resourceOf(o).Status)
		c.check(c.secret(o) == stored, "the Secret of %s was written", o.GetName())
		c.check(ready.Reason == v1.ReasonSecretNotWritten && strings.Contains(ready.Message, errUnreadable.Error()), "%s says %s: %s", o.GetName(), ready.Reason, ready.Message)
	}
	c.settle()
	c.sound(web)
}

func TestSigningGivesUpOnAStoreThatHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCluster(t)
		a := c.authority("ca", nil)
		sources["token"](c, a)
		c.settle()
		web := c.request("web", a)
		c.token.Hangs = true
		c.expect(a, v1.ReasonKeyUnavailable, "deadline exceeded")
		c.expect(web, v1.ReasonIssuerNotReady, "deadline exceeded")
		c.token.Hangs = false
		c.settle()
		c.sound(web)
	})
}

func TestReissuingWaitsForAStoreThatIsAway(t *testing.T) {
	c := newCluster(t)
	a := c.authority("ca", nil)
	sources["token"](c, a)
	web := c.request("web", a)
	c.settle()
	a.Spec.Subject = "CN=another"
	c.settle()
	c.now = c.now.Add(propagation)
	c.reconcile(a, noFault)
	c.reconcile(a, noFault)

	token := c.token.Keys
	c.token.Keys = nil
	c.reconcile(web, noFault)
	c.token.Keys = token
	c.reconcile(a, noFault)
	equal(c, "the phase", phase(a.Status.Rotation), v1.Reissuing)
	c.settle()
	equal(c, "the phase", phase(a.Status.Rotation), v1.Retiring)
	equal(c, "the dependants that have moved", a.Status.Rotation.Moved, 1)
}

func TestADecisionReturnsItsGoalsAndTakesThemForUnmet(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	c.settle()
	setRotate(root, "1")
	c.reconcile(root, noFault)
	decide := func(counts dependants.Counts) authority.Result {
		return must(authority.Decide(t.Context(), root, c.secret(root), c.engine.View(&attempt{cluster: c}), counts, c.now))
	}

	uncounted := decide(dependants.Counts{})
	c.check(uncounted.Secret == nil && len(uncounted.Goals.Dependants) == 1, "without counts it has the goals %+v, and may write", uncounted.Goals)
	counted := decide(dependants.Counts{Dependants: map[dependants.Goal]dependants.Progress{uncounted.Goals.Dependants[0]: {}}})
	equal(c, "the wait", counted.Status.Rotation.WaitingFor, "propagation")
}
