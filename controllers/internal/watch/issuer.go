package watch

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
)

// OnIssuerChange calls changed when an authority, or its Secret, changes in a way
// that the certificates below it can tell.
func OnIssuerChange(b *builder.Builder, changed func(q queue.Queue, authority types.NamespacedName)) {
	b.Watches(&v1.CertificateAuthority{}, OnChange(func(q queue.Queue, c Change) {
		if c.isUpdate() && !AuthorityChanged(c.Before, c.After) {
			return
		}
		changed(q, client.ObjectKeyFromObject(c.Object()))
	}))
	b.Watches(&corev1.Secret{}, OnChange(func(q queue.Queue, c Change) {
		authority, ok := managed.OwnerOf(c.Object(), v1.KindCertificateAuthority)
		if !ok || c.isUpdate() && !signing.ChangeMatters(c.Before.(*corev1.Secret), c.After.(*corev1.Secret)) {
			return
		}
		changed(q, authority)
	}))
}

// AuthorityChanged reports whether an update of a CertificateAuthority is more
// than a change of status that its dependants do not read.
func AuthorityChanged(before, after client.Object) bool {
	reason := func(object client.Object) string {
		return plan.Ready(&object.(*v1.CertificateAuthority).Status.Status).Reason
	}
	return before.GetUID() != after.GetUID() || before.GetGeneration() != after.GetGeneration() || reason(before) != reason(after)
}
