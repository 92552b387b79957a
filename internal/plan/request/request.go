// Package request decides what a CertificateRequest's Secret should hold.
//
// It reaches an authority only through package signing, which gives out no key, and
// can read Secrets only in the request's own namespace.
package request

import (
	"cmp"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/issuerref"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

// Env is all that the decision reads beyond its object and Secret.
type Env interface {
	signing.Env
	plan.KeyGenerator
	// Sources returns those of the object's own namespace.
	Sources() source.Namespace
}

// Result is what [Decide] returns.
type Result = plan.Result[v1.CertificateRequestStatus]

// input is what the steps read. None of them changes it.
type input struct {
	request    *v1.CertificateRequest
	secretName string
	env        Env
	now        time.Time
	report     *plan.Report
}

// Decide decides on a request, whose Secret is nil if it has none.
func Decide(request *v1.CertificateRequest, stored *corev1.Secret, env Env, now time.Time) (Result, error) {
	report := plan.NewReport(now)
	in := input{request: request, secretName: managed.SecretName(request, request.Spec.SecretName).Name, env: env, now: now, report: report}

	secret, err := claim(in, stored)
	if err != nil {
		report.Fail(err)
		return leaveAlone(in)
	}
	secret.SetDeletionPolicy(cmp.Or(request.Spec.DeletionPolicy, v1.Delete))
	report.Fail(secret.SetTemplate(request.Spec.SecretTemplate))

	held, err := checkRevocation(in, load(request, secret))
	if err != nil {
		return Result{}, err
	}
	// Read first: a new key beside a store that cannot follow it would split the Secret.
	password, err := readStorePassword(in)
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
	held.save(secret)
	if held.certificate != nil {
		trust, err := writeChain(in, held, secret.Data)
		if err != nil {
			return Result{}, err
		}
		if storesCurrent := writeOutputs(in, held, password, secret.Data); !storesCurrent {
			trust.Roots = nil // Whoever reads a stale trust store has not learnt of the roots.
		}
		checkValidity(in, held)
		outcome.Dependant = dependants.Certificate{Trust: trust}
		outcome.Summary = "Secret " + in.secretName + " holds a certificate valid until " + plan.Timestamp(held.certificate.NotAfter)
	}
	if len(secret.Data) > 0 && held.Fingerprint != "" {
		managed.SaveState(secret, held.state)
	}
	outcome.Secret = secret.Finish()
	return plan.Conclude(report, outcome, status(in, held))
}

// leaveAlone concludes without a write.
func leaveAlone(in input) (Result, error) {
	outcome := plan.Outcome{Dependant: dependants.Certificate{Empty: true}}
	return plan.Conclude(in.report, outcome, status(in, leaf{state: stateFromStatus(in.request)}))
}

// writeChain brings tls.crt and ca.crt up to date. It asks the authority that
// signed the certificate, not the one in the spec, and asks even when the request
// is denied: a workload must go on recognising its peers.
func writeChain(in input, held leaf, data map[string][]byte) (dependants.Trust, error) {
	own := cert.PEM(held.certificate)
	if held.Issuer == issuerref.SelfSigned && !held.unrecorded {
		data[managed.CertificateKey] = own
		data[managed.BundleKey] = own
	}
	ca, err := signing.RecordedIssuer(in.env, in.request.Namespace, held.Issuer)
	if err != nil || ca == nil {
		return dependants.Trust{}, err
	}
	data[managed.BundleKey] = ca.Bundle()
	if held.Parent != ca.Fingerprint() || held.unrecorded {
		return dependants.Trust{Roots: ca.Trust().Roots}, nil
	}
	data[managed.CertificateKey] = append(own, ca.Intermediates()...)
	return ca.Trust(), nil
}

// checkRevocation finds the leaf on its issuer's list, if it is there.
func checkRevocation(in input, held leaf) (leaf, error) {
	c := held.certificate
	if c == nil {
		// Deleting the Secret must not launder a compromised key.
		c, _ = cert.Parse([]byte(in.request.Status.Certificate))
	}
	ca, err := signing.RecordedIssuer(in.env, in.request.Namespace, held.Issuer)
	if err != nil || ca == nil || c == nil {
		return held, err
	}
	held.revoked = ca.RevocationOf(c)
	if held.revoked != nil && held.revoked.Reason == revocation.KeyCompromise {
		held.Compromised = managed.Union(held.Compromised, []string{plan.KeyID(c.PublicKey)})
	}
	return held, nil
}

// checkValidity reports what is wrong with the certificate that the Secret holds.
func checkValidity(in input, held leaf) {
	c := held.certificate
	signing.WarnOfCertificate(c, in.report)
	if held.revoked != nil {
		in.report.Revoked("serial %s was revoked (%s)", cert.FormatSerial(c.SerialNumber), held.revoked.Reason)
		return
	}
	in.report.CheckExpiry(c.NotAfter)
}

func status(in input, held leaf) v1.CertificateRequestStatus {
	s := v1.CertificateRequestStatus{
		Status:          v1.Status{SecretName: in.secretName, ObservedRotate: held.Rotate, Warnings: in.report.Warnings()},
		CompromisedKeys: held.Compromised,
	}
	if held.certificate != nil {
		s.CertificateStatus = plan.CertificateStatus(held.certificate, held.Issuer, held.renewal)
	} else {
		s.Issuer = in.issuerText()
	}
	s.UsedSerials = held.UsedSerials
	return s
}
