package controllers

import (
	"context"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// An annotatedEnv is the [annotated.Env] of one attempt. It reads the cache, since
// every write is conditional on what was read.
type annotatedEnv struct {
	ctx context.Context
	*operator
	id dependants.ID
}

func (e annotatedEnv) Request(name string) (*v1.CertificateRequest, error) {
	request := &v1.CertificateRequest{}
	if err := e.store.Client.Get(e.ctx, types.NamespacedName{Namespace: e.id.Name.Namespace, Name: name}, request); err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	return request, nil
}

func (e annotatedEnv) MadeFor() ([]v1.CertificateRequest, error) {
	var requests []v1.CertificateRequest
	for _, cached := range e.watcher.Requests.Find(watch.MadeFor(e.id)) {
		requests = append(requests, *cached.DeepCopy())
	}
	return requests, nil
}

func (e annotatedEnv) Writer(secretName string) (string, error) {
	secret := source.Secret(e.id.Name.Namespace, v1.ObjectName(secretName))
	var writer string
	note := func(kind string, object metav1.Object, specified v1.ObjectName) {
		if managed.SecretName(object, specified) == secret.Name {
			writer = max(writer, managed.Owner(kind, object.GetName())) // The same one each time.
		}
	}
	for _, o := range e.watcher.Requests.Find(watch.Using(secret)) {
		note(v1.KindCertificateRequest, o, o.Spec.SecretName)
	}
	for _, o := range e.watcher.Authorities.Find(watch.Using(secret)) {
		note(v1.KindCertificateAuthority, o, o.Spec.SecretName)
	}
	for _, o := range e.watcher.HMACKeys.Find(watch.Using(secret)) {
		note(v1.KindHMACKey, o, o.Spec.SecretName)
	}
	return writer, nil
}
