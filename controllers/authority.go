package controllers

import (
	"context"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/internal/plan/managed"
)

func (o *operator) setUpAuthorities(_ context.Context, mgr manager.Manager) error {
	r := &reconciler[*v1.CertificateAuthority, v1.CertificateAuthorityStatus]{
		operator:  o,
		kind:      v1.KindCertificateAuthority,
		workers:   8,
		newObject: func() *v1.CertificateAuthority { return &v1.CertificateAuthority{} },
		index:     o.watcher.Authorities,
		status:    func(ca *v1.CertificateAuthority) *v1.CertificateAuthorityStatus { return &ca.Status },
		common:    func(s *v1.CertificateAuthorityStatus) *v1.Status { return &s.Status },
		read:      o.readAuthority,
		decide: func(ca *v1.CertificateAuthority, stored *corev1.Secret, env *env, now time.Time) (authority.Result, error) {
			return authority.Decide(ca, stored, env, now)
		},
		rotation: func(s *v1.CertificateAuthorityStatus) *v1.RotationStatus { return s.Rotation },
		node: func(ca *v1.CertificateAuthority, s *v1.CertificateAuthorityStatus) hierarchy.Node {
			return hierarchy.AuthorityNode(&v1.CertificateAuthority{ObjectMeta: ca.ObjectMeta, Spec: ca.Spec, Status: *s})
		},
		certificate: func(s *v1.CertificateAuthorityStatus) *v1.CertificateStatus { return &s.CertificateStatus },
		amend:       o.amendAuthority,
	}
	return r.setUp(mgr)
}

// readAuthority asks the API server: whether a key is lost, or is yet to be made,
// is never judged from a cache. The object is read first, so that its status
// cannot be newer than its Secret.
func (o *operator) readAuthority(ctx context.Context, name types.NamespacedName, ca *v1.CertificateAuthority) (*corev1.Secret, error) {
	if err := o.store.Live.Get(ctx, name, ca); err != nil {
		return nil, err
	}
	return o.store.LiveSecret(ctx, managed.SecretName(ca, ca.Spec.SecretName))
}

func (o *operator) amendAuthority(env *env, ca *v1.CertificateAuthority, status *v1.CertificateAuthorityStatus) error {
	o.tracker.KeepGoals(env.self.Name, env.goals)
	asksForPods := ca.Spec.Rotation != nil && ca.Spec.Rotation.Pods != nil
	amended, err := o.amendRotating(env, asksForPods,
		rotatingStatus{rotation: ca.Status.Rotation, blocked: ca.Status.Blocked},
		rotatingStatus{rotation: status.Rotation, warnings: withWarnings(status.Warnings, o.unsupported(&ca.Spec)...)})
	status.Rotation, status.Blocked, status.Warnings = amended.rotation, amended.blocked, amended.warnings
	return err
}

// unsupported warns of what a spec asks for, and this operator or cluster cannot do.
func (o *operator) unsupported(spec *v1.CertificateAuthoritySpec) []string {
	var warnings []string
	if spec.Revocation != nil && spec.Revocation.URL != "" && o.options.RevocationAddress == "" {
		warnings = append(warnings, "spec.revocation.url: certificates point there, but the operator serves nothing; start it with --revocation-bind-address")
	}
	for _, kind := range []string{store.KindCSR, store.KindPodRequest} {
		if spec.ClusterSigner != nil && !o.store.Handles(kind) {
			warnings = append(warnings, "spec.clusterSigner: "+o.store.WhyNotHandled(kind))
		}
	}
	if spec.Trust != nil && spec.Trust.ClusterTrustBundle && !o.store.Handles(store.KindTrustBundle) {
		warnings = append(warnings, "spec.trust.clusterTrustBundle: "+o.store.WhyNotHandled(store.KindTrustBundle))
	}
	if o.store.Confined() && selectsByLabel(spec) {
		warnings = append(warnings, "namespaceSelector: with --watch-namespaces the operator cannot see labels, so only {} selects anything; list namespaces by name")
	}
	return warnings
}

func selectsByLabel(spec *v1.CertificateAuthoritySpec) bool {
	hasTerms := func(s *metav1.LabelSelector) bool { return s != nil && len(s.MatchLabels)+len(s.MatchExpressions) > 0 }
	if spec.Trust != nil && hasTerms(spec.Trust.NamespaceSelector) {
		return true
	}
	return slices.ContainsFunc(spec.Policy, func(e v1.PolicyEntry) bool { return hasTerms(e.NamespaceSelector) })
}
