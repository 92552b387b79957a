package store

import (
	"context"
	"fmt"

	certificatesv1 "k8s.io/api/certificates/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/source"
)

// The kinds of certificates.k8s.io/v1, which not every cluster serves.
const (
	KindCSR         = "CertificateSigningRequest"
	KindPodRequest  = "PodCertificateRequest"
	KindTrustBundle = source.KindTrustBundle
)

// Handles reports whether the operator can use a kind of certificates.k8s.io/v1.
func (s *Store) Handles(kind string) bool { return s.handled[kind] }

// WhyNotHandled gives the cause and the remedy for a kind that the operator cannot use.
func (s *Store) WhyNotHandled(kind string) string {
	if s.Confined() {
		return "no " + kind + " is handled, since that needs rights across the cluster; run the operator without --watch-namespaces"
	}
	return "no " + kind + " is handled, since this cluster does not serve it in certificates.k8s.io/v1; upgrade to Kubernetes 1.37, then restart the operator"
}

func handledKinds(mapper meta.RESTMapper, scope Scope) (map[string]bool, error) {
	handled := map[string]bool{}
	for _, kind := range []string{KindCSR, KindPodRequest, KindTrustBundle} {
		gvk := certificatesv1.SchemeGroupVersion.WithKind(kind)
		_, err := mapper.RESTMapping(gvk.GroupKind(), gvk.Version)
		if err != nil && !meta.IsNoMatchError(err) {
			return nil, fmt.Errorf("looking for %s: %w", kind, err)
		}
		handled[kind] = err == nil && !scope.Confined()
	}
	return handled, nil
}

// checkInstalled fails at once for a missing CRD or role, where an informer would retry for
// ever. Its lists also make the API server start its own cache of each kind. If a watch
// were the first use of a kind, the API server would turn it away for a second.
func (s *Store) checkInstalled(ctx context.Context) (err error) {
	// One namespace that is gone must not keep the others from being served.
	for _, namespace := range s.ToList() {
		err = s.checkInstalledIn(ctx, namespace)
		if !apierrors.IsForbidden(err) {
			break
		}
	}
	return err
}

func (s *Store) checkInstalledIn(ctx context.Context, namespace string) error {
	query := &client.ListOptions{Namespace: namespace, Limit: 1}
	for _, list := range []client.ObjectList{&v1.HMACKeyList{}, &v1.CertificateRequestList{}, &v1.CertificateAuthorityList{}} {
		err := s.Live.List(ctx, list, query)
		switch {
		case meta.IsNoMatchError(err):
			return fmt.Errorf("the CRDs are not installed; run `kubectl apply -k config/crd`: %w", err)
		case apierrors.IsForbidden(err):
			return fmt.Errorf("the operator's role is missing or does not match --watch-namespaces: %w", err)
		}
	}
	return nil
}
