package plan

import (
	"crypto/x509"
	"errors"
	"slices"
	"strings"
	"time"

	certificatesv1 "k8s.io/api/certificates/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/san"
)

// What the API server demands of a pod's certificate, and the least life that
// a CertificateSigningRequest can ask for.
const (
	podBackdate = time.Minute
	minPodLife  = time.Hour
	minCSRLife  = 10 * time.Minute
)

// SignerName returns the name by which Kubernetes' certificate APIs know an authority.
func SignerName(authority types.NamespacedName) string {
	return reservedPrefix + authority.Namespace + "." + authority.Name
}

// ParseSignerName is the inverse of [SignerName]. No namespace has a dot in it.
func ParseSignerName(signerName string) (authority types.NamespacedName, ok bool) {
	rest, ours := strings.CutPrefix(signerName, reservedPrefix)
	authority.Namespace, authority.Name, ok = strings.Cut(rest, ".")
	return authority, ours && ok
}

// Signed is a certificate for one of Kubernetes' own APIs.
type Signed struct {
	Certificate *x509.Certificate
	// Chain is the certificate and the intermediates, in PEM.
	Chain []byte
	// Promises must all be stored before the certificate is handed out.
	Promises []Promise
}

// RefreshAt is when a pod should ask again, as for any renewal. Of a life of at
// least an hour, that is more than the demanded 10 minutes from either end.
func (s Signed) RefreshAt() time.Time {
	c := s.Certificate
	return issuer.RenewalTime(c, c.NotBefore, 0).Truncate(time.Second)
}

// SignPod issues a pod's X.509-SVID. The identity is the request's namespace and
// service account, which the API server has checked against the pod and its
// node. Of the CSR only the key is used.
//
// A [*Problem] that is not stalled may yet be cured, so the request should wait.
func SignPod(request *certificatesv1.PodCertificateRequest, w World, now time.Time) (Signed, error) {
	d := &decision{world: w, now: now}
	s, overlap, err := d.clusterSigner(request.Spec.SignerName)
	if err != nil {
		return Signed{}, err
	}
	if len(request.Spec.UnverifiedUserAnnotations) > 0 {
		return Signed{}, problem(certificatesv1.PodCertificateRequestConditionInvalidUserConfig, "this signer knows no annotations; remove userAnnotations from the pod's volume")
	}
	if s.spec.ClusterSigner.TrustDomain == "" {
		return Signed{}, problem(v1.ReasonDenied, "authority %s does not sign for pods; ask its owner to set spec.clusterSigner.trustDomain", s.Name)
	}
	stub, err := csr.Parse(request.Spec.StubPKCS10Request)
	if err != nil {
		return Signed{}, problem(certificatesv1.PodCertificateRequestConditionUnsupportedKeyType, "%v; set the volume's keyType to ECDSAP256", err)
	}
	id := "spiffe://" + s.spec.ClusterSigner.TrustDomain + "/ns/" + request.Namespace + "/sa/" + request.Spec.ServiceAccountName
	o, err := d.place(wish{
		namespace: request.Namespace, issuerRef: s.reference(), template: issuer.Server,
		request: issuer.Request{Names: san.Names{URIs: []string{id}}, PublicKey: stub.PublicKey()},
	})
	// The kubelet never asks again after a denial, so a typo must not cause one.
	if p, ok := errors.AsType[*Problem](err); ok && p.Reason == v1.ReasonDenied && slices.ContainsFunc(s.policy, func(g grant) bool { return g.rule == nil }) {
		err = problem(v1.ReasonIssuerNotReady, "spec.signerName: authority %s has an invalid policy entry; see its status", s.Name)
	}
	if err != nil {
		return Signed{}, err
	}

	start := now.Truncate(time.Second).Add(-podBackdate)
	_, granted := o.request.Template.Period(now)
	switch {
	case granted.Sub(start) < minPodLife:
		return Signed{}, problem(v1.ReasonDenied, "the policy of authority %s allows %s, and Kubernetes demands 1h; ask its owner to raise maxValidity", s.Name, duration.Format(granted.Sub(start)-podBackdate))
	case s.issuer.NotAfter().Sub(start) < minPodLife:
		return Signed{}, problem(v1.ReasonExpired, "authority %s ends at %s, and Kubernetes demands 1h; renew or replace it", s.Name, stamp(s.issuer.NotAfter()))
	}
	life := min(granted.Sub(start), max(overlap, minPodLife))
	if most := request.Spec.MaxExpirationSeconds; most != nil {
		life = min(life, time.Duration(*most)*time.Second)
	}
	return d.signOnce(o, issuer.Overrides{NotBefore: start, NotAfter: start.Add(life)})
}

// SignCSR issues for a CertificateSigningRequest, which the caller has seen to
// be approved. Its errors are as for [SignPod].
func SignCSR(request *certificatesv1.CertificateSigningRequest, w World, now time.Time) (Signed, error) {
	d := &decision{world: w, now: now}
	s, overlap, err := d.clusterSigner(request.Spec.SignerName)
	if err != nil {
		return Signed{}, err
	}
	parsed, err := csr.Parse(request.Spec.Request)
	if err != nil {
		return Signed{}, problem(v1.ReasonInvalidCSR, "spec.request: %v", err)
	}
	extensions, err := extensionsFor(request.Spec.Usages)
	if err != nil {
		return Signed{}, err
	}
	o, err := d.place(wish{
		namespace: s.Name.Namespace, issuerRef: s.reference(), approved: true,
		template: issuer.Server, overrides: v1.Overrides{Extensions: extensions}, request: issuer.FromCSR(parsed),
	})
	if err != nil {
		return Signed{}, err
	}
	_, end := o.request.Template.Period(now)
	life := end.Sub(now.Truncate(time.Second))
	if asked := request.Spec.ExpirationSeconds; asked != nil {
		life = time.Duration(*asked) * time.Second
	}
	return d.signOnce(o, issuer.Overrides{Validity: min(life, max(overlap, minCSRLife))})
}

// clusterSigner returns the authority behind a signer name, with its overlap.
func (d *decision) clusterSigner(signerName string) (*Signer, time.Duration, error) {
	name, _ := ParseSignerName(signerName)
	s, err := d.world.Signer(name)
	if err != nil {
		return nil, 0, err
	}
	if s == nil || s.spec.ClusterSigner == nil || !d.world.Privileged(name.Namespace) {
		return nil, 0, problem(v1.ReasonIssuerNotFound, "spec.signerName: %s needs a CertificateAuthority %s with spec.clusterSigner, in one of the operator's --cluster-authority-namespaces", signerName, name)
	}
	p, err := paceOf(s.spec)
	if err != nil {
		return nil, 0, problem(v1.ReasonIssuerNotReady, "spec.signerName: authority %s is invalid: spec.%v", name, err)
	}
	return s, p.overlap, nil
}

func (s *Signer) reference() *v1.IssuerReference {
	return &v1.IssuerReference{Namespace: s.Name.Namespace, Name: v1.ObjectName(s.Name.Name)}
}

func (d *decision) signOnce(o *order, period issuer.Overrides) (signed Signed, err error) {
	o.request.Template, err = o.request.Template.With(period)
	if err != nil {
		return signed, invalid(err)
	}
	signed.Certificate, err = o.sign(d.world, nil, new([]string), d.now)
	if err != nil {
		return signed, err
	}
	signed.Chain = append(cert.PEM(signed.Certificate), o.signer.intermediates...)
	signed.Promises = d.promisesFor(o.signer, signed.Certificate.NotAfter)
	return signed, d.abandoned
}
