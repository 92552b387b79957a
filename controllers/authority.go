package controllers

import (
	"context"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

func (o *operator) setUpAuthorities(ctx context.Context, mgr manager.Manager) error {
	r := &reconciler[*v1.CertificateAuthority, v1.CertificateAuthorityStatus]{
		operator: o, kind: v1.KindCertificateAuthority, workers: 4,
		object: func() *v1.CertificateAuthority { return &v1.CertificateAuthority{} },
		list:   func() client.ObjectList { return &v1.CertificateAuthorityList{} },
		read: func(ctx context.Context, name types.NamespacedName, a *v1.CertificateAuthority) (*corev1.Secret, error) {
			return o.readLive(ctx, name, a, &a.Spec.SecretName)
		},
		decide: plan.Authority,
		amend:  o.amendAuthority,
		status: func(a *v1.CertificateAuthority) *v1.CertificateAuthorityStatus { return &a.Status },
		common: func(s *v1.CertificateAuthorityStatus) *v1.Status { return &s.Status },
		uses:   authoritySources,
		issuers: func(a *v1.CertificateAuthority) []types.NamespacedName {
			return plan.Issuers(a.Namespace, a.Spec.IssuerRef, &a.Status.CertificateStatus)
		},
	}
	return r.setUp(ctx, mgr)
}

func authoritySources(a *v1.CertificateAuthority) []source {
	sources := []source{secretSource(plan.SecretName(a, a.Spec.SecretName))}
	if i := a.Spec.Import; i != nil {
		sources = append(sources, secretSource(i.SecretName))
		if i.PasswordSecretRef != nil {
			sources = append(sources, secretSource(i.PasswordSecretRef.Name))
		}
	}
	if key := a.Spec.PrivateKey; key != nil && key.PKCS11 != nil {
		sources = append(sources, secretSource(key.PKCS11.PINSecretRef.Name))
	}
	return sources
}

func (o *operator) amendAuthority(a *v1.CertificateAuthority, status *v1.CertificateAuthorityStatus) {
	status.Blocked = o.ledger.blocked(client.ObjectKeyFromObject(a))
	warn := func(text string) {
		if !slices.Contains(status.Warnings, text) {
			status.Warnings = append(slices.Clone(status.Warnings), text)
		}
	}
	if a.Spec.Revocation != nil && a.Spec.Revocation.URL != "" && o.RevocationAddress == "" {
		warn("spec.revocation.url: certificates point there, but the operator serves nothing; start it with --revocation-bind-address")
	}
	for _, kind := range []string{kindCSR, kindPodRequest} {
		if a.Spec.ClusterSigner != nil && !o.offered[kind] {
			warn("spec.clusterSigner: " + o.whyNot(kind))
		}
	}
	if a.Spec.Trust != nil && a.Spec.Trust.ClusterTrustBundle && !o.offered[kindTrustBundle] {
		warn("spec.trust.clusterTrustBundle: " + o.whyNot(kindTrustBundle))
	}
	byLabel := func(s *metav1.LabelSelector) bool { return s != nil && len(s.MatchLabels)+len(s.MatchExpressions) > 0 }
	if o.confined() && (a.Spec.Trust != nil && byLabel(a.Spec.Trust.NamespaceSelector) ||
		slices.ContainsFunc(a.Spec.Policy, func(e v1.PolicyEntry) bool { return byLabel(e.NamespaceSelector) })) {
		warn("namespaceSelector: with --watch-namespaces the operator cannot see labels, so only {} selects anything; list namespaces by name")
	}
}
