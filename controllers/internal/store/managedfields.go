package store

import (
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/managed"
)

// clearManagedFields is how an update asks the API server to drop them. It then
// tracks none for that object until someone applies to it.
var clearManagedFields = []metav1.ManagedFieldsEntry{{}}

// dropManagedFields keeps them out of the cache. An update without any leaves them as
// they are on the server, where working them out is a quarter of what it costs. So for
// a request's Secret, which comes in thousands, the next update clears them, provided
// that they tell of no writer but the one that created it.
func dropManagedFields(object client.Object) {
	entries := object.GetManagedFields()
	object.SetManagedFields(nil)
	if _, isSecret := object.(*corev1.Secret); !isSecret || len(entries) != 1 || entries[0].Operation == metav1.ManagedFieldsOperationApply {
		return
	}
	if _, ofRequest := managed.OwnerOf(object, v1.KindCertificateRequest); ofRequest {
		object.SetManagedFields(clearManagedFields)
	}
}
