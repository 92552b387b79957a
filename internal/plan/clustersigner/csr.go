package clustersigner

import (
	"context"
	"errors"
	"slices"
	"time"

	certificatesv1 "k8s.io/api/certificates/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/certrules"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/dn"
)

// minCSRLife is the least that a CertificateSigningRequest can ask for.
const minCSRLife = 10 * time.Minute

// authorityUsages would let their holder speak for the authority.
var authorityUsages = []certificatesv1.KeyUsage{certificatesv1.UsageCertSign, certificatesv1.UsageCRLSign, certificatesv1.UsageOCSPSigning}

// SignCSR issues for a CertificateSigningRequest, which the caller has seen to
// be approved.
func SignCSR(ctx context.Context, request *certificatesv1.CertificateSigningRequest, env Env, now time.Time) (Signed, error) {
	ca, overlap, err := findSigner(request.Spec.SignerName, env)
	if err != nil {
		return Signed{}, err
	}
	parsed, err := csr.Parse(request.Spec.Request)
	if err != nil {
		return Signed{}, plan.Problemf(v1.ReasonInvalidCSR, "spec.request: %v", err)
	}
	asked := plan.FromCSRUnvetted(parsed)
	// Kubernetes' own names, such as system:node:<name>, pass the bound on a CN.
	if err := certrules.Identity(asked.Subject, asked.Names); err != nil && !errors.Is(err, dn.ErrTooLong) {
		return Signed{}, plan.Problemf(v1.ReasonInvalidCSR, "spec.request: it asks for a bad name, %v; make a new CSR", err)
	}
	extensions, err := extensionsFor(request.Spec.Usages)
	if err != nil {
		return Signed{}, err
	}
	prepared, err := prepare(ca, signing.Spec{
		Namespace: ca.Name().Namespace,
		Approved:  true,
		Overrides: v1.Overrides{Extensions: extensions},
		Request:   asked,
	}, env, now)
	if err != nil {
		return Signed{}, err
	}

	_, end := prepared.Request().Template.Period(now)
	life := end.Sub(now.Truncate(time.Second))
	if seconds := request.Spec.ExpirationSeconds; seconds != nil {
		life = time.Duration(*seconds) * time.Second
	}
	return sign(ctx, prepared, signing.Period{Length: min(life, max(overlap, minCSRLife))}, now)
}

// extensionsFor returns exactly the usages that were asked for, and approved.
func extensionsFor(usages []certificatesv1.KeyUsage) (*v1.Extensions, error) {
	e := &v1.Extensions{KeyUsage: []string{}, ExtendedKeyUsage: []string{}}
	for i, asked := range usages {
		allowed := !slices.Contains(authorityUsages, asked)
		switch {
		case allowed && KeyUsage(asked) != "":
			e.KeyUsage = append(e.KeyUsage, KeyUsage(asked))
		case allowed && ExtendedKeyUsage(asked) != "":
			e.ExtendedKeyUsage = append(e.ExtendedKeyUsage, ExtendedKeyUsage(asked))
		default:
			return nil, plan.Problemf(v1.ReasonInvalidSpec, "spec.usages[%d]: %q is only for authorities; ask again without it, or apply a CertificateAuthority", i, asked)
		}
	}
	return e, nil
}
