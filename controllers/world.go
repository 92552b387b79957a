package controllers

import (
	"context"
	"crypto"
	"errors"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/token"
	"certwright.io/certwright/pkg/keys"
)

// A world is the cluster as one decision sees it.
type world struct {
	*operator
	ctx    context.Context
	self   dependant
	stored *corev1.Secret
	// seen keeps an authority from changing in the middle of the decision.
	seen map[types.NamespacedName]*plan.Signer
	// goals are those that the decision asked about.
	goals []plan.Goal
}

func (w *world) Signer(name types.NamespacedName) (*plan.Signer, error) {
	if s, ok := w.seen[name]; ok || !w.watches(name.Namespace) {
		return s, nil
	}
	s, err := w.readSigner(w.ctx, name)
	if err != nil {
		return nil, err
	}
	if w.seen == nil {
		w.seen = map[types.NamespacedName]*plan.Signer{}
	}
	w.seen[name] = s
	return s, nil
}

func (w *world) standings(authorities []types.NamespacedName) (standings []plan.Standing, _ error) {
	for _, name := range authorities {
		s, err := w.Signer(name)
		if err != nil {
			return nil, err
		}
		if s != nil {
			standings = append(standings, s.Standing)
		}
	}
	return standings, nil
}

// Source asks the API server, since other people's objects are not cached.
func (w *world) Source(kind string, name types.NamespacedName) (map[string][]byte, error) {
	data := map[string][]byte{}
	if kind == plan.KindSecret {
		var secret corev1.Secret
		if err := w.live.Get(w.ctx, name, &secret); err != nil {
			return nil, client.IgnoreNotFound(err)
		}
		maps.Copy(data, secret.Data)
		return data, nil
	}
	var configMap corev1.ConfigMap
	if err := w.live.Get(w.ctx, name, &configMap); err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	maps.Copy(data, configMap.BinaryData)
	for key, value := range configMap.Data {
		data[key] = []byte(value)
	}
	return data, nil
}

func (w *world) NamespaceLabels(name string) (labels.Set, error) {
	if w.confined() {
		return nil, nil // A Role cannot grant a watch on namespaces.
	}
	namespace, key := namespaceObject(), types.NamespacedName{Name: name}
	err := w.client.Get(w.ctx, key, namespace)
	if apierrors.IsNotFound(err) {
		err = w.live.Get(w.ctx, key, namespace)
	}
	return namespace.Labels, client.IgnoreNotFound(err)
}

func (o *operator) Privileged(namespace string) bool {
	return slices.Contains(o.ClusterAuthorityNamespaces, namespace)
}

func (w *world) NewKey(algorithm keys.Algorithm) (crypto.Signer, error) {
	version := ""
	if w.stored != nil {
		version = w.stored.ResourceVersion
	}
	return w.keys.take(w.self, lane{algorithm, w.self.kind == v1.KindCertificateAuthority && w.Privileged(w.self.name.Namespace)}, version)
}

func (w *world) TokenKey(uri string, pin []byte) (crypto.Signer, error) {
	key, err := w.tokens.Key(uri, pin)
	if errors.Is(err, token.ErrInvalid) {
		err = &plan.Problem{Reason: v1.ReasonInvalidSpec, Message: "spec.privateKey.pkcs11: " + err.Error()}
	}
	return key, err
}

func (w *world) Progress(goal plan.Goal) (plan.Progress, error) {
	w.goals = append(w.goals, goal)
	tree, err := w.descendants(w.ctx, w.self.name)
	if err != nil {
		return plan.Progress{}, err
	}
	return w.ledger.progress(w.self.name, goal, tree), nil
}

func (o *operator) confined() bool { return len(o.WatchNamespaces) > 0 }

func (o *operator) watches(namespace string) bool {
	return !o.confined() || slices.Contains(o.WatchNamespaces, namespace)
}
