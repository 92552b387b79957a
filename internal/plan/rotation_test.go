package plan_test

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/cert"
)

func TestPhasesOfARootRotation(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	mid := c.authority("mid", root)
	web := c.request("web", mid)
	c.settle()
	old := root.Status.KeyID
	expect := func(want v1.RotationStatus) {
		t.Helper()
		c.reconcile(root, noFault)
		c.reconcile(root, noFault)
		c.check(reflect.DeepEqual(root.Status.Rotation, &want), "the rotation is %+v, want %+v", root.Status.Rotation, want)
	}

	setRotate(root, "1")
	expect(v1.RotationStatus{Phase: v1.Publishing, WaitingFor: "dependants to learn of the next certificate", Dependants: 2})
	c.now = c.now.Add(day)
	c.reconcile(mid, noFault)
	expect(v1.RotationStatus{Phase: v1.Publishing, WaitingFor: "dependants to learn of the next certificate", Moved: 1, Dependants: 2})
	c.reconcile(web, noFault)
	expect(v1.RotationStatus{Phase: v1.Publishing, WaitingFor: "propagation", Until: plan.StatusTime(c.now.Add(propagation)), Moved: 2, Dependants: 2})
	equal(c, "the signing key", root.Status.KeyID, old)

	c.now = c.now.Add(propagation)
	expect(v1.RotationStatus{Phase: v1.Reissuing, WaitingFor: "dependants to be reissued", Dependants: 2, RetiringKeys: 1})
	c.settle()
	expect(v1.RotationStatus{Phase: v1.Retiring, WaitingFor: "overlap", Until: plan.StatusTime(c.now.Add(overlap)), Moved: 2, Dependants: 2, RetiringKeys: 1})
	c.pass(overlap - time.Second)
	equal(c, "roots near the end of the overlap", len(c.filesOf(web).roots), 2)
	c.pass(time.Second)
	equal(c, "roots after it", len(c.filesOf(web).roots), 1)
	c.sound(root, mid, web)
}

func TestRotateAnnotation(t *testing.T) {
	long := strings.Repeat("x", 200)
	for name, test := range map[string]struct {
		// The first value is there from the start. A day passes after each step.
		steps     string
		rotations int
	}{
		"present from the start": {"1 1", 0},
		"set":                    {"- 1", 1},
		"changed":                {"1 2 3", 2},
		"removed and put back":   {"- 1 - 1", 1},
		"back to an older value": {"1 2 1 restore 2 1", 1},
		"long":                   {"- " + long + " - " + long + " " + long + "y", 2},
		"across a restore":       {"- 1 restore 1 - restore 1", 1},
		"during a problem":       {"- break 1 2 mend", 1},
		"withdrawn in a problem": {"1 break 2 1 mend", 0},
		"a problem and restore":  {"- break 1 restore mend", 1},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			a, r, k := c.authority("ca", nil), c.request("web", nil), c.hmacKey("key")
			r.Spec.PrivateKey = &v1.RequestKey{Reuse: true}
			seen := map[metav1.Object]map[string]bool{a: {}, r: {}, k: {}}
			for step := range strings.FieldsSeq(test.steps) {
				switch step {
				case "restore":
					c.restore()
				case "break":
					a.Spec.Subject, r.Spec.Subject, k.Spec.Rotation.Every = "?=x", "?=x", "soon"
				case "mend":
					a.Spec.Subject, r.Spec.Subject, k.Spec.Rotation.Every = "", "", ""
				default:
					for _, o := range c.objects {
						setRotate(o, strings.TrimPrefix(step, "-"))
					}
				}
				c.pass(day)
				seen[a][c.data(a, privateKeyKey)], seen[r][c.data(r, privateKeyKey)], seen[k][c.data(k, keyset.KeyFile)] = true, true, true
			}
			for _, o := range c.objects {
				c.expect(o, v1.ReasonIssued)
				equal(c, o.GetName()+"'s rotations", len(seen[o])-1, test.rotations)
			}
		})
	}
}

func TestRestoreInEveryPhaseChangesNothing(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	root.Spec.Revocation = &v1.Revocation{}
	c.request("web", c.authority("mid", root))
	k := c.hmacKey("key")
	c.settle()
	setRotate(root, "1")
	setRotate(k, "1")
	for range 4 {
		c.pass(50 * time.Minute)
		before, status := maps.Clone(c.secrets), root.Status
		c.restore()
		c.settle()
		for name, s := range before {
			c.check(reflect.DeepEqual(s.Data, c.secrets[name].Data), "%s changed at %v", name, c.now)
		}
		for i := range status.Conditions {
			status.Conditions[i].LastTransitionTime = metav1.NewTime(c.now) // They are set anew.
		}
		c.check(reflect.DeepEqual(status, root.Status), "the status is %+v, was %+v", root.Status, status)
	}
}

func TestRevertedEditDropsTheNextRoot(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	web := c.request("web", root)
	c.settle()
	before := c.secret(web).Data
	root.Spec.Subject = "CN=typo"
	c.pass(propagation / 2)
	root.Spec.Subject = ""
	c.pass(day)
	c.check(reflect.DeepEqual(c.secret(web).Data, before) && len(c.secret(root).Data) == 4, "the edit left a trace")
}

func TestStolenKeyDrill(t *testing.T) {
	for _, left := range []bool{false, true} {
		c := newCluster(t)
		root, other := c.authority("root", nil), c.authority("other", nil)
		mid := c.authority("mid", root)
		web := c.request("web", mid)
		c.settle()
		if left {
			mid.Spec.IssuerRef = refTo(other)
			c.pass(propagation)
		}
		stolen := root.Status.Fingerprint
		root.Spec.Rotation = &v1.AuthorityRotation{Propagation: "0s", Overlap: "0s"}
		setRotate(root, "1")
		c.settle()
		c.sound(web)
		c.check(!slices.Contains(c.filesOf(web).trust.Roots, stolen), "left=%t: the stolen root is still trusted", left)
	}
}

func TestFormerIssuersRootOutlastsItsWorkloads(t *testing.T) {
	c := newCluster(t)
	root, other := c.authority("root", nil), c.authority("other", nil)
	mid := c.authority("mid", root)
	web := c.request("web", mid)
	c.settle()
	old := c.filesOf(web)
	mid.Spec.IssuerRef = refTo(other)
	setRotate(root, "1")
	c.settle()
	c.pass(2*propagation - time.Second)
	root.Spec.Rotation.Overlap = "1s"
	c.settle()
	equal(c, "the former issuer's roots", len(root.Status.TrustedRoots), 1)
	c.check(old.verify(c.filesOf(web).roots, c.now) == nil, "the old root went before propagation had passed")
	c.pass(time.Second)
	equal(c, "roots", len(mid.Status.TrustedRoots), 1)
}

func TestNewIssuersNextRootIsPublishedFirst(t *testing.T) {
	c := newCluster(t)
	root, other := c.authority("root", nil), c.authority("other", nil)
	mid := c.authority("mid", root)
	c.request("web", mid)
	c.settle()
	old := mid.Status.KeyID
	setRotate(other, "1")
	c.pass(propagation - time.Minute)
	mid.Spec.IssuerRef = refTo(other)
	c.pass(propagation - time.Second)
	equal(c, "the key before its dependants can know the root", mid.Status.KeyID, old)
	c.pass(2 * time.Minute)
	c.check(cert.IssuedBy(c.certificate(mid), c.certificate(other)), "it never moved")
}

func TestNewIssuersWholeBundleMustArrive(t *testing.T) {
	c := newCluster(t)
	root, other := c.authority("root", nil), c.authority("other", nil)
	root.Spec.Extensions, other.Spec.Extensions = pathLen(2), pathLen(2)
	mid, sub := c.authority("mid", root), c.authority("sub", root)
	mid.Spec.Extensions = pathLen(1)
	c.request("web", sub)
	c.settle()
	mid.Spec.IssuerRef = refTo(other)
	c.settle()
	// The request has the root that mid signs under now, but not the one to come.
	sub.Spec.IssuerRef = refTo(mid)
	c.reconcile(sub, noFault)
	c.reconcile(sub, noFault)
	equal(c, "the wait", cmp.Or(sub.Status.Rotation, &v1.RotationStatus{}).WaitingFor, "dependants to learn of the next certificate")
}

func TestIntermediateWaitsOnlyForItsCRLToSpread(t *testing.T) {
	for want, trust := range map[v1.Phase]*v1.Trust{v1.Retiring: nil, v1.Publishing: {ConfigMapName: "trust"}} {
		c := newCluster(t)
		mid := c.authority("mid", c.authority("root", nil))
		mid.Spec.Revocation, mid.Spec.Trust = &v1.Revocation{}, trust
		c.settle()
		setRotate(mid, "1")
		c.settle()
		equal(c, "the phase", phase(mid.Status.Rotation), want)
	}
}

func TestRetiringKeysAreBounded(t *testing.T) {
	c := newCluster(t)
	root := c.authority("root", nil)
	root.Spec.Rotation = &v1.AuthorityRotation{Propagation: "0s", Overlap: "1d"}
	for i := range maxRetiring + 2 {
		setRotate(root, fmt.Sprint(i))
		c.pass(time.Minute)
	}
	equal(c, "retiring keys", root.Status.Rotation.RetiringKeys, maxRetiring)
	c.check(warned(root.Status.Warnings, "shorten the overlap") && c.last[root].Dependant.Rotating, "the wait is not reported: %q", root.Status.Warnings)
	c.pass(day)
	equal(c, "observedRotate", root.Status.ObservedRotate, fmt.Sprint(maxRetiring+1))
}

func TestIssuersInACircle(t *testing.T) {
	c := newCluster(t)
	a := c.authority("a", nil)
	b := c.authority("b", a)
	c.settle()
	a.Spec.IssuerRef = refTo(b)
	c.untouched(a, v1.ReasonInvalidSpec, "pki/a -> pki/b -> pki/a")
	c.expect(c.request("web", b), v1.ReasonIssued)
}
