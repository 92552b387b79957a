package controllers

import (
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
)

// An annotatedEnv is the [annotated.Env] of one attempt. It reads the cache, since
// every write is conditional on what was read.
type annotatedEnv struct {
	*operator
	id hierarchy.ID
}

func (e annotatedEnv) Request(name string) *v1.CertificateRequest {
	return e.watcher.Request(types.NamespacedName{Namespace: e.id.Name.Namespace, Name: name})
}

func (e annotatedEnv) MadeFor() []*v1.CertificateRequest {
	var requests []*v1.CertificateRequest
	for _, object := range e.watcher.Of(v1.KindCertificateRequest).Find(watch.MadeFor(e.id)) {
		requests = append(requests, object.(*v1.CertificateRequest))
	}
	return requests
}

func (e annotatedEnv) Writer(secretName string) string {
	secret := source.Secret(e.id.Name.Namespace, v1.ObjectName(secretName))
	var writer string
	for _, kind := range resource.Kinds {
		for _, user := range e.watcher.Of(kind).Find(watch.Using(secret)) {
			if resource.Of(user).SecretName == secret.Name {
				writer = max(writer, managed.Owner(kind, user.GetName())) // So it is the same writer each time.
			}
		}
	}
	return writer
}
