// Package clustersigner decides on the requests of Kubernetes' own certificate
// APIs. Each is answered once, in its status, and has no Secret.
//
// A [*plan.Problem] that is not stalled may yet be cured, so the request should wait.
package clustersigner

import (
	"context"
	"crypto/x509"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/issuer"
)

// Env is all that a decision reads beyond its request.
type Env interface {
	signing.Env
	// Privileged reports whether a namespace's authorities may reach beyond it.
	Privileged(namespace string) bool
}

// SignerName returns the name by which Kubernetes' certificate APIs know an authority.
func SignerName(authority types.NamespacedName) string {
	return managed.Prefix + authority.Namespace + "." + authority.Name
}

// ParseSignerName is the inverse of [SignerName]. No namespace has a dot in it.
func ParseSignerName(signerName string) (types.NamespacedName, bool) {
	rest, ours := strings.CutPrefix(signerName, managed.Prefix)
	namespace, name, found := strings.Cut(rest, ".")
	return types.NamespacedName{Namespace: namespace, Name: name}, ours && found
}

// TrustBundle names an authority's ClusterTrustBundle, which the API server wants
// to start with the signer's name.
func TrustBundle(authority types.NamespacedName) source.Ref {
	name := strings.ReplaceAll(SignerName(authority), "/", ":") + ":roots"
	return source.Ref{Kind: source.KindTrustBundle, Name: types.NamespacedName{Name: name}}
}

// Signed is a certificate for a CertificateSigningRequest or a PodCertificateRequest.
type Signed struct {
	Certificate *x509.Certificate
	// Chain is the certificate and the intermediates, in PEM.
	Chain []byte
	// Holds must all be stored before the certificate is handed out.
	Holds []signing.Hold
}

// findSigner returns the authority behind a signer name, with its overlap, which
// bounds how long a certificate may keep an old root from retiring.
func findSigner(signerName string, env Env) (*signing.Issuer, time.Duration, error) {
	name, _ := ParseSignerName(signerName)
	ca := env.Issuer(name)
	if ca == nil || ca.Spec().ClusterSigner == nil || !env.Privileged(name.Namespace) {
		return nil, 0, plan.Problemf(v1.ReasonIssuerNotFound, "spec.signerName: %s needs a CertificateAuthority %s with spec.clusterSigner, in one of the operator's --cluster-authority-namespaces", signerName, name)
	}
	overlap, err := ca.Overlap()
	if err != nil {
		return nil, 0, plan.Problemf(v1.ReasonIssuerNotReady, "spec.signerName: authority %s is invalid: spec.%v", name, err)
	}
	return ca, overlap, nil
}

// prepare completes a spec with the signer and its template.
func prepare(ca *signing.Issuer, spec signing.Spec, env Env, now time.Time) (*signing.Prepared, error) {
	spec.IssuerRef = &v1.IssuerReference{Namespace: ca.Name().Namespace, Name: v1.ObjectName(ca.Name().Name)}
	spec.Template = issuer.Server
	// These APIs have no place for warnings.
	return signing.Prepare(spec, env, now, plan.NewReport(now, dependants.Counts{}))
}

func sign(ctx context.Context, prepared *signing.Prepared, period signing.Period, now time.Time) (Signed, error) {
	if err := prepared.SetPeriod(period); err != nil {
		return Signed{}, plan.InvalidSpec(err)
	}
	c, _, err := prepared.Sign(ctx, nil, nil, now)
	if err != nil {
		return Signed{}, err
	}
	ca := prepared.Issuer()
	return Signed{Certificate: c, Chain: append(cert.PEM(c), ca.Intermediates()...), Holds: ca.HoldsUntil(c.NotAfter)}, nil
}
