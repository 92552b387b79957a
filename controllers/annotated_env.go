package controllers

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// An annotatedEnv is the [annotated.Env] of one attempt. It reads the cache, since
// every write is conditional on what was read.
type annotatedEnv struct {
	*operator
	id hierarchy.ID
}

func (e annotatedEnv) Request(name string) *v1.CertificateRequest {
	request, _ := e.watcher.Requests.Get(types.NamespacedName{Namespace: e.id.Name.Namespace, Name: name})
	return request
}

func (e annotatedEnv) MadeFor() []*v1.CertificateRequest {
	return e.watcher.Requests.Find(watch.MadeFor(e.id))
}

func (e annotatedEnv) Writer(secretName string) string {
	secret := source.Secret(e.id.Name.Namespace, v1.ObjectName(secretName))
	var writer string
	note := func(kind string, object metav1.Object, specified v1.ObjectName) {
		if managed.SecretName(object, specified) == secret.Name {
			writer = max(writer, managed.Owner(kind, object.GetName())) // Of several writers, the same one is named each time.
		}
	}
	for _, o := range e.watcher.Requests.Users(secret) {
		note(v1.KindCertificateRequest, o, o.Spec.SecretName)
	}
	for _, o := range e.watcher.Authorities.Users(secret) {
		note(v1.KindCertificateAuthority, o, o.Spec.SecretName)
	}
	for _, o := range e.watcher.HMACKeys.Users(secret) {
		note(v1.KindHMACKey, o, o.Spec.SecretName)
	}
	return writer
}
