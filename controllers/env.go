package controllers

import (
	"context"
	"crypto"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/keygen"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/keys"
)

// An env is the cluster as one decision sees it.
type env struct {
	operator *operator
	ctx      context.Context
	// self and stored are the object being decided on, and its Secret.
	self   hierarchy.ID
	stored *corev1.Secret
	// issuers keeps an authority from changing in the middle of the decision.
	issuers map[types.NamespacedName]*signing.Issuer
	// goals and podGoals are those that the decision asked about.
	goals    []dependants.Goal
	podGoals []dependants.PodGoal
}

func (o *operator) newEnv(ctx context.Context, self hierarchy.ID, stored *corev1.Secret) *env {
	return &env{operator: o, ctx: ctx, self: self, stored: stored, issuers: map[types.NamespacedName]*signing.Issuer{}}
}

func (e *env) Issuer(name types.NamespacedName) (*signing.Issuer, error) {
	if ca, ok := e.issuers[name]; ok {
		return ca, nil
	}
	ca, err := e.operator.store.Issuer(e.ctx, name)
	if err != nil {
		return nil, err
	}
	if ca != nil {
		ca = ca.WithTokens(e)
	}
	e.issuers[name] = ca
	return ca, nil
}

func (e *env) Source(ref source.Ref) (map[string][]byte, error) {
	return e.operator.store.Source(e.ctx, ref)
}

func (e *env) SecretsOf(namespace, owner string) ([]string, error) {
	return e.operator.store.SecretsOf(namespace, owner), nil
}

func (e *env) Sources() source.Namespace { return source.In(e, e.self.Name.Namespace) }

func (e *env) NamespaceLabels(namespace string) (labels.Set, error) {
	return e.operator.store.NamespaceLabels(e.ctx, namespace)
}

func (e *env) Privileged(namespace string) bool { return e.operator.store.Privileged(namespace) }

func (e *env) NewKey(algorithm keys.Algorithm) (crypto.Signer, error) {
	request := keygen.Request{
		Algorithm:  algorithm,
		Privileged: e.self.Kind == v1.KindCertificateAuthority && e.Privileged(e.self.Name.Namespace),
	}
	if e.stored != nil {
		request.SecretVersion = e.stored.ResourceVersion
	}
	return e.operator.keys.Take(e.self, request)
}

func (e *env) TokenKey(uri string, pin []byte) (crypto.Signer, error) {
	return e.operator.tokens.Key(uri, pin)
}

func (e *env) Progress(goal dependants.Goal) (dependants.Progress, error) {
	e.goals = append(e.goals, goal)
	return e.operator.tracker.Progress(goal, e.listDependants)
}

func (e *env) Pods(goal dependants.PodGoal) (dependants.PodProgress, error) {
	e.podGoals = append(e.podGoals, goal)
	return e.operator.tracker.Pods(goal, e.listers())
}

func (e *env) Bundles(fingerprint string) dependants.BundleProgress {
	targets := slices.Collect(maps.Keys(e.operator.targets.Find(sourceKey(e.self))))
	return e.operator.tracker.Bundles(e.self, targets, fingerprint)
}

func (e *env) Request(name types.NamespacedName) *v1.CertificateRequest {
	request, _ := e.operator.watcher.Requests.Get(name)
	return request
}

func (e *env) Secret(name types.NamespacedName) (*corev1.Secret, error) {
	return e.operator.store.Secret(e.ctx, name, false)
}
