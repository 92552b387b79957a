// Package request decides what a CertificateRequest's Secret should hold.
//
// It reaches an authority only through package signing, which gives out no key, and
// can read Secrets only in the request's own namespace.
package request

import (
	"cmp"
	"context"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// Env is all that the decision reads beyond its object and Secret.
type Env interface {
	signing.Env
	plan.KeyGenerator
	// Sources reads the Secrets and ConfigMaps of the request's own namespace.
	Sources() source.Namespace
}

// Result is what [Decide] returns.
type Result = plan.Result[v1.CertificateRequestStatus]

// input is what the steps read. None of them changes it.
type input struct {
	ctx        context.Context
	request    *v1.CertificateRequest
	secretName string
	env        Env
	now        time.Time
	report     *plan.Report
	injections []dependants.Injection
	// stored is the Secret's data before the decision.
	stored map[string][]byte
}

// Decide decides on a request, whose Secret is nil if it has none. injections are the
// objects that its ca.crt is injected into. Signing gives up when ctx ends.
func Decide(ctx context.Context, request *v1.CertificateRequest, stored *corev1.Secret, env Env, injections []dependants.Injection, now time.Time) (Result, error) {
	report := plan.NewReport(now, dependants.Counts{})
	in := input{ctx: ctx, injections: injections, request: request, secretName: managed.SecretName(request, request.Spec.SecretName).Name, env: env, now: now, report: report}

	secret, err := claim(in, stored)
	if err != nil {
		report.Fail(err)
		return leaveAlone(in)
	}
	if stored != nil {
		in.stored = stored.Data
	}
	secret.SetDeletionPolicy(cmp.Or(request.Spec.DeletionPolicy, v1.Delete))
	report.Fail(secret.SetTemplate(request.Spec.SecretTemplate))

	held := findOrigin(in, load(request, secret))
	held = checkRevocation(in, held)
	ifNotStored := request.Status
	if held.certificate != nil {
		ifNotStored.Issuer, ifNotStored.IssuersAbove = held.origin.Text(), held.origin.AboveIfGone()
	}
	// Read first: a new key beside a store that cannot follow it would split the Secret.
	password, err := readStorePassword(in)
	report.Fail(err)
	names, err := chooseOutputNames(in, held)
	report.Fail(err)
	if !report.Failed() {
		held, err = fulfil(in, held)
		report.Fail(err)
	}
	if secret.Adopting && report.Failed() {
		// The Secret stays its present owner's until the request can look after it.
		return leaveAlone(in)
	}

	outcome := plan.Outcome{Dependant: dependants.Certificate{Empty: true}}
	held = keepFormer(in, held)
	held.save(secret)
	trust := writeChain(held, secret.Data)
	var storesCurrent bool
	held.outputNames, storesCurrent = writeOutputs(in, held, names, password, secret.Data)
	if !storesCurrent {
		trust.Roots = nil // Whoever reads a stale trust store has not learnt of the roots.
		outcome.Dependant = dependants.Certificate{Stuck: true}
	}
	if held.certificate != nil {
		warnOfMove(in, held)
		sound := checkValidity(in, held, secret.Data)
		outcome.Dependant = dependants.Certificate{Trust: trust, Stuck: !storesCurrent, Behind: !sound || held.origin.HasReplaced(held.Parent)}
		outcome.Summary = "Secret " + in.secretName + " holds a certificate valid until " + plan.Timestamp(held.certificate.NotAfter)
		if held.Next != nil {
			outcome.Summary += "; the next one is used once every caBundle holds it"
		}
	}
	if len(secret.Data) > 0 && held.Fingerprint != "" {
		held.Compromised = managed.Union(held.retired.IDs())
		managed.SaveState(secret, held.state)
	}
	outcome.Secret = secret.Finish()
	return plan.Conclude(report, outcome, status(in, held), ifNotStored)
}

// leaveAlone concludes without a write.
func leaveAlone(in input) (Result, error) {
	outcome := plan.Outcome{Dependant: dependants.Certificate{Empty: true}}
	return plan.Conclude(in.report, outcome, status(in, fromStatus(in.request)), in.request.Status)
}

func status(in input, held leaf) v1.CertificateRequestStatus {
	if held.certificate == nil {
		// The next certificate will answer the annotation, whatever it says.
		held.Rotations = held.With(held.InForce(in.request))
	}
	s := v1.CertificateRequestStatus{
		Status:          held.Status(in.secretName, in.report.Warnings()),
		CompromisedKeys: managed.Union(held.retired.IDs()),
	}
	if held.certificate != nil {
		s.CertificateStatus = plan.CertificateStatus(held.certificate, held.origin.Text(), held.renewal)
		s.IssuersAbove = held.origin.AboveIfGone()
	} else {
		s.Issuer = in.issuerText()
	}
	s.UsedSerials = held.UsedSerials
	return s
}
