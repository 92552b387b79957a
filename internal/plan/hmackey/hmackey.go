// Package hmackey decides what an HMACKey's Secret should hold.
package hmackey

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/ptr"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// Result is what [Decide] returns.
type Result = plan.Result[v1.HMACKeyStatus]

// input is what the steps read. None of them changes it.
type input struct {
	object     *v1.HMACKey
	secretName string
	sources    source.Namespace
	now        time.Time
	report     *plan.Report
	// owner is the name by which workloads know the Secret: the old one, in a rename.
	owner types.NamespacedName
}

// Decide decides on an HMACKey, whose Secret is nil if it has none. sources reads the
// object's own namespace.
func Decide(object *v1.HMACKey, stored *corev1.Secret, sources source.Namespace, counts dependants.Counts, now time.Time) (Result, error) {
	report := plan.NewReport(now, counts)
	in := input{object: object, secretName: managed.SecretName(object, object.Spec.SecretName).Name, sources: sources, now: now, report: report}

	in.owner = ownerOf(object, stored)
	opened, err := open(in, stored)
	if err != nil {
		report.Fail(err)
		return leaveAlone(in)
	}
	secret, ring := opened.secret, opened.ring
	secret.SetDeletionPolicy(cmp.Or(object.Spec.DeletionPolicy, v1.Retain))
	report.Fail(secret.SetTemplate(object.Spec.SecretTemplate))

	var status v1.HMACKeyStatus
	ring = repair(in, ring)
	timing, err := timingOf(ptr.Deref(object.Spec.Rotation, v1.HMACRotation{}))
	if err != nil {
		report.Fail(plan.InvalidSpec(err))
	} else {
		plan.WarnOfOverlap(report, timing.propagation, timing.overlap)
		ring, status.Rotation = advance(in, ring, timing)
		status.RenewalTime = plan.StatusTime(renewalTime(ring, timing))
	}
	ring.RetiredKeys = ring.RetiredKeys.Retire(opened.storedIDs, ring.ids(), err == nil && timing.isEmergency())
	report.Fail(ring.save(secret, in.hash()))
	in.compromised().WarnOfUnknown(report, slices.Concat(ring.ids(), ring.FormerKeys), ring.RetiredKeys)
	warnOfKey(in, ring)

	status.KeyID = ring.Current.ID
	status.RetiredKeys = ring.RetiredKeys
	status.Status = ring.Status(in.secretName, report.Warnings())
	outcome := plan.Outcome{Secret: secret.Finish(), Summary: "Secret " + in.secretName + " holds key " + ring.Current.ID}
	return plan.Conclude(report, outcome, status, object.Status)
}

func ownerOf(object *v1.HMACKey, stored *corev1.Secret) types.NamespacedName {
	if stored != nil {
		if name, ok := managed.OwnerOf(stored, v1.KindHMACKey); ok {
			return name
		}
	}
	return types.NamespacedName{Namespace: object.Namespace, Name: object.Name}
}

// leaveAlone concludes without a write. The status goes on naming the key that it
// knew, and what had retired, which is all that can tell an old backup.
func leaveAlone(in input) (Result, error) {
	last := &in.object.Status
	status := v1.HMACKeyStatus{KeyID: last.KeyID, RetiredKeys: last.RetiredKeys}
	status.Status = managed.RotationsAtRest(in.object, &last.Status).Status(in.secretName, nil)
	if n := retiringIn(last); n > 0 {
		status.Rotation = &v1.RotationStatus{RetiringKeys: int32(n)}
	}
	return plan.Conclude(in.report, plan.Outcome{}, status, *last)
}

func warnOfKey(in input, ring keyring) {
	current := ring.Current
	imported := current.Shape == ""
	if imported && bytes.HasSuffix(current.secret, []byte("\n")) {
		in.report.Warn("the imported key ends with a newline, which is part of it here but which $(cat key) drops; if peers use it without, rotate to a generated key")
	}
	if !imported && current.Shape != in.shape() && ring.Next == nil {
		in.report.Warn("spec.length and spec.encoding apply from the next key; set the annotation %s to rotate now", v1.RotateAnnotation)
	}
}
