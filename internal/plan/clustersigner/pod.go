package clustersigner

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	certificatesv1 "k8s.io/api/certificates/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/san"
)

// What the API server demands of a pod's certificate.
const (
	podBackdate = time.Minute
	minPodLife  = time.Hour
)

// SignPod issues a pod's X.509-SVID. The identity is the request's namespace and
// service account, which the API server has checked against the pod and its
// node. Of the CSR only the key is used, and DNS names come from an annotation.
//
// The kubelet never asks again after a refusal, even for a running pod. So whatever
// the authority's owner has to mend is IssuerNotReady, for which a request waits.
func SignPod(ctx context.Context, request *certificatesv1.PodCertificateRequest, env Env, now time.Time) (Signed, error) {
	ca, overlap, err := findSigner(request.Spec.SignerName, env)
	if err != nil {
		return Signed{}, err
	}
	identity, err := podIdentity(request, ca)
	if err != nil {
		return Signed{}, err
	}
	prepared, err := prepare(ca, signing.Spec{Namespace: request.Namespace, Request: identity}, env, now)
	if err != nil {
		return Signed{}, forPod(err, ca)
	}

	start := now.Truncate(time.Second).Add(-podBackdate)
	_, end := prepared.Request().Template.Period(now)
	granted := end.Sub(start)
	switch {
	case granted < minPodLife:
		return Signed{}, plan.Problemf(v1.ReasonIssuerNotReady, "spec.signerName: the policy of authority %s allows %s, and Kubernetes demands 1h; ask its owner to raise maxValidity", ca.Name(), duration.Format(granted-podBackdate))
	case ca.NotAfter().Sub(start) < minPodLife:
		return Signed{}, plan.Problemf(v1.ReasonIssuerNotReady, "spec.signerName: authority %s ends at %s, and Kubernetes demands 1h; renew or replace it", ca.Name(), plan.Timestamp(ca.NotAfter()))
	}
	life := min(granted, max(overlap, minPodLife))
	if most := request.Spec.MaxExpirationSeconds; most != nil {
		life = min(life, time.Duration(*most)*time.Second)
	}
	return sign(ctx, prepared, signing.Period{NotBefore: start, NotAfter: start.Add(life)}, now)
}

const dnsNamesField = "userAnnotations[" + v1.DNSNamesAnnotation + "]"

var specsDNSNames = regexp.MustCompile(`^spec\.dnsNames(\[\d+\])?`)

// forPod words a refusal for a pod, which has an annotation in place of spec.dnsNames. It has
// the request wait if the refusal is no decision of the policy's.
func forPod(err error, ca *signing.Issuer) error {
	p, isProblem := errors.AsType[*plan.Problem](err)
	if !isProblem {
		return err
	}
	p.Message = specsDNSNames.ReplaceAllLiteralString(p.Message, dnsNamesField)
	switch {
	case p.Reason == v1.ReasonDenied && ca.HasInvalidPolicy():
		return plan.Problemf(v1.ReasonIssuerNotReady, "spec.signerName: authority %s has an invalid policy entry; see its status", ca.Name())
	case p.Reason == v1.ReasonConstraintViolation, p.Reason == v1.ReasonExpired:
		return plan.Problemf(v1.ReasonIssuerNotReady, "spec.signerName: authority %s cannot sign this; ask its owner to replace its certificate: %s", ca.Name(), p.Message)
	}
	return err
}

func podIdentity(request *certificatesv1.PodCertificateRequest, ca *signing.Issuer) (issuer.Request, error) {
	dnsNames, err := podDNSNames(request.Spec.UnverifiedUserAnnotations)
	if err != nil {
		return issuer.Request{}, plan.Problemf(certificatesv1.PodCertificateRequestConditionInvalidUserConfig, "%v", err)
	}
	trustDomain := ca.Spec().ClusterSigner.TrustDomain
	if trustDomain == "" {
		return issuer.Request{}, plan.Problemf(v1.ReasonIssuerNotReady, "spec.signerName: authority %s does not sign for pods; ask its owner to set spec.clusterSigner.trustDomain", ca.Name())
	}
	if len(request.Spec.StubPKCS10Request) == 0 {
		return issuer.Request{}, plan.Problemf(v1.ReasonInvalidCSR, "spec.stubPKCS10Request: it is empty, so the kubelet of node %s is 1.35 or older, and sent pkixPublicKey, which certificates.k8s.io/v1 lacks; upgrade that kubelet to 1.36 or later",
			request.Spec.NodeName)
	}
	stub, err := csr.Parse(request.Spec.StubPKCS10Request)
	if err != nil {
		return issuer.Request{}, plan.Problemf(certificatesv1.PodCertificateRequestConditionUnsupportedKeyType, "%v; set the volume's keyType to ECDSAP256", err)
	}
	id := "spiffe://" + trustDomain + "/ns/" + request.Namespace + "/sa/" + request.Spec.ServiceAccountName
	return issuer.Request{Names: san.Names{DNS: dnsNames, URIs: []string{id}}, PublicKey: stub.PublicKey()}, nil
}

// podDNSNames reads what the pod's author asks for, which only the policy vouches for.
func podDNSNames(annotations map[string]string) ([]string, error) {
	for _, key := range slices.Sorted(maps.Keys(annotations)) {
		if key != v1.DNSNamesAnnotation {
			return nil, fmt.Errorf("userAnnotations[%s]: this signer knows only %s; remove it from the pod's volume", key, v1.DNSNamesAnnotation)
		}
	}
	var names []string
	for text := range strings.SplitSeq(annotations[v1.DNSNamesAnnotation], ",") {
		if strings.TrimSpace(text) == "" {
			continue
		}
		name, err := san.ParseDNS(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %q is not a DNS name; list only host names, with commas between them", dnsNamesField, strings.TrimSpace(text))
		}
		names = append(names, name)
	}
	return names, nil
}

// RefreshAt is when a pod should ask again, as for any renewal. Of a life of at
// least an hour, that is more than the demanded 10 minutes from either end.
func (s Signed) RefreshAt() time.Time {
	c := s.Certificate
	return issuer.RenewalTime(c, c.NotBefore, 0).Truncate(time.Second)
}
