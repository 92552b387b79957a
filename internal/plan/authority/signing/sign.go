package signing

import (
	"context"
	"crypto/x509"
	"errors"
	"strings"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/issuer"
)

// checkReady returns IssuerNotReady unless the authority can sign now.
func (ca *Issuer) checkReady(now time.Time) error {
	const format = "spec.issuerRef: authority %s cannot sign: %s; see its status"
	if ca.checker == nil {
		return plan.Problemf(v1.ReasonIssuerNotReady, format, ca.name, ca.whyNot)
	}
	if end := ca.NotAfter(); !now.Before(end) {
		return plan.Problemf(v1.ReasonIssuerNotReady, format, ca.name, "it expired at "+plan.Timestamp(end))
	}
	if flaw := ca.ring.Active.WhyNot(); flaw != nil {
		return plan.Problemf(v1.ReasonIssuerNotReady, format, ca.name, flaw.Message)
	}
	if start := ca.ring.Active.NotBefore(); now.Before(start) {
		return plan.Problemf(v1.ReasonIssuerNotReady, format, ca.name, "it is not valid until "+plan.Timestamp(start)).EndingAt(start)
	}
	return nil
}

// issue signs, with the authority's revocation addresses if it has any.
func (ca *Issuer) issue(ctx context.Context, r issuer.Request, now time.Time) (*x509.Certificate, error) {
	if revocation := ca.Spec().Revocation; revocation != nil && revocation.URL != "" {
		base := strings.TrimRight(revocation.URL, "/") + "/" + ca.name.String() + "/" + ca.ring.Active.ID()
		template, err := r.Template.WithLocations(base+CRLSuffix, base+OCSPSuffix, base+CertificateSuffix)
		if err != nil {
			return nil, plan.Problemf(v1.ReasonIssuerNotReady, "spec.issuerRef: authority %s has a bad revocation.url: %v", ca.name, err)
		}
		r.Template = template
	}
	signer, _, err := ca.ring.Active.Open(ctx, ca.keys, ca.name.Namespace)
	if err != nil {
		return nil, ca.keyFailure(err)
	}
	c, err := signer.Issue(r, now)
	switch {
	case errors.Is(err, issuer.ErrSigner):
		return nil, ca.keyFailure(err)
	case err != nil:
		return nil, AsProblem(err)
	}
	return c, nil
}

func (ca *Issuer) keyFailure(err error) error {
	return plan.Problemf(v1.ReasonIssuerNotReady, "spec.issuerRef: the key of authority %s is unavailable: %v", ca.name, err).WithRetry()
}
