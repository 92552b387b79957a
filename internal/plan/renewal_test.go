package plan_test

import (
	"fmt"
	"testing"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
)

func TestRenewal(t *testing.T) {
	start := newCluster(t).now
	for name, test := range map[string]struct {
		overrides   v1.Overrides
		renewBefore v1.Duration
		watch       time.Duration
		issued      int
		reason      string
	}{
		"before it is due":        {v1.Overrides{Validity: "90d"}, "", 56 * day, 1, v1.ReasonIssued},
		"at two thirds":           {v1.Overrides{Validity: "90d"}, "", 60 * day, 2, v1.ReasonIssued},
		"renewBefore":             {v1.Overrides{Validity: "90d"}, "1d", 88 * day, 1, v1.ReasonIssued},
		"renewBefore beyond life": {v1.Overrides{Validity: "10d"}, "1y", 21 * day, 5, v1.ReasonIssued},
		"one second":              {v1.Overrides{Validity: "1s"}, "", 10 * time.Second, 11, v1.ReasonIssued},
		"fixed end":               {v1.Overrides{NotAfter: plan.Timestamp(start.Add(9 * day))}, "", 10 * day, 1, v1.ReasonExpired},
		"fixed end in the past":   {v1.Overrides{NotAfter: plan.Timestamp(start.Add(-day))}, "", day, 0, v1.ReasonExpired},
		"fixed start in the past": {v1.Overrides{NotBefore: plan.Timestamp(start.Add(-900 * day)), Validity: "9d"}, "", 7 * day, 2, v1.ReasonIssued},
		"fixed start to come":     {v1.Overrides{NotBefore: plan.Timestamp(start.Add(90 * day)), Validity: "9d"}, "", 95 * day, 1, v1.ReasonIssued},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			issued, own := c.request("web", c.authority("ca", nil)), c.request("own", nil)
			for _, r := range []*v1.CertificateRequest{issued, own} {
				r.Spec.Overrides, r.Spec.RenewBefore = test.overrides, test.renewBefore
			}
			c.pass(test.watch)
			for _, r := range []*v1.CertificateRequest{issued, own} {
				c.expect(r, test.reason)
				equal(c, r.Name+"'s issuances", c.count(r, v1.ReasonIssued), test.issued)
			}
		})
	}
}

func TestCertificateCutByItsIssuerIsNotRenewed(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	root.Spec.NotAfter = plan.Timestamp(c.now.Add(30 * day))
	mid := c.authority("mid", root)
	web := c.request("web", mid)
	c.pass(29 * day)
	c.check(web.Status.NotAfter.Equal(root.Status.NotAfter) && web.Status.RenewalTime == nil, "the status is %+v", web.Status)
	c.pass(2 * day)
	for _, o := range c.objects {
		c.expect(o, v1.ReasonExpired)
		equal(c, "issuances", c.count(o, v1.ReasonIssued), 1)
	}
	c.expect(c.request("late", mid), v1.ReasonIssuerNotReady, "expired")

	root.Spec.NotAfter = ""
	c.expect(web, v1.ReasonIssued)
	c.sound(root, mid, web)
}

func TestRootRenewsInTime(t *testing.T) {
	for _, validity := range []v1.Duration{"12h", "2h"} {
		c := newCluster(t)
		root := c.authority("root", nil)
		root.Spec.Validity, root.Spec.RenewBefore = validity, "1s"
		web := c.request("web", c.authority("mid", root))
		for end := c.now.Add(13 * time.Hour); c.now.Before(end); c.now = c.nextRequeue(end) {
			c.expect(web, v1.ReasonIssued)
			c.sound(web)
			c.check(web.Status.NotAfter.Sub(c.now) > 10*time.Minute, "%s: the certificate nearly expired", validity)
		}
	}
}

func TestShortLivedSuccessorTakesOver(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	c.useImport(root, c.outsideRoot("corp"))
	c.settle()
	old := root.Status.KeyID
	short := pair{newKey(), c.caTemplate(time.Hour)}
	short.certificate.Subject.CommonName = "short"
	short.certificate = short.sign(short.certificate, short.key.Public())
	c.useImport(root, short)
	c.expect(root, v1.ReasonIssued)
	c.check(warned(root.Status.Warnings, "ends too soon"), "the warnings are %q", root.Status.Warnings)
	c.pass(propagation)
	c.check(root.Status.KeyID != old, "the next root never signed")
}

func TestValidCertificateStaysUntilItsSuccessorIsValid(t *testing.T) {
	c := newCluster(t)
	root, web := c.authority("root", nil), c.request("web", nil)
	c.settle()
	oldRoot, oldLeaf := root.Status.Serial, web.Status.Serial
	root.Spec.NotBefore = plan.Timestamp(c.now.Add(2 * day))
	web.Spec.NotBefore = root.Spec.NotBefore
	c.pass(day)
	c.expect(web, v1.ReasonAwaitingCertificate, "spec.notBefore")
	c.check(root.Status.Serial == oldRoot && web.Status.Serial == oldLeaf, "one was replaced early")
	c.pass(day)
	c.check(root.Status.Serial != oldRoot && web.Status.Serial != oldLeaf, "one was not replaced")
	c.sound(root, web)
}

func TestFixedSerialIsUsedOnce(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	web := c.request("web", root)
	root.Spec.Serial, web.Spec.Serial = &v1.Serial{Value: "1"}, &v1.Serial{Value: "0a"}
	c.reconcile(root, secretNotWritten)
	c.settle()
	c.check(c.certificate(root).SerialNumber.Int64() == 1 && c.certificate(web).SerialNumber.Int64() == 10, "the serials are %s and %s", root.Status.Serial, web.Status.Serial)
	seen := []string{root.Status.Serial, web.Status.Serial}
	for i, before := range []func(){c.restore, func() { clear(c.secrets) }} {
		before()
		setRotate(root, fmt.Sprint(i))
		c.pass(day)
		c.expect(web, v1.ReasonIssued)
		seen = append(seen, root.Status.Serial, web.Status.Serial)
	}
	c.check(len(managed.Union(seen, nil)) == 6, "the serials are %q", seen)
}
