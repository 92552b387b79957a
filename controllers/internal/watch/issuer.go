package watch

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
	"certwright.io/certwright/internal/engine"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
)

// OnIssuerChange calls changed when an authority, or its Secret, changes in a way
// that the certificates below it can tell.
func OnIssuerChange(b *builder.Builder, changed func(q queue.Queue, authority types.NamespacedName)) {
	OnAuthorityChange(b, changed)
	b.Watches(&corev1.Secret{}, OnChange(func(q queue.Queue, c Change) {
		authority, ok := managed.OwnerOf(c.Object(), v1.KindCertificateAuthority)
		if !ok || c.isUpdate() && !signing.ChangeMatters(c.Before.(*corev1.Secret), c.After.(*corev1.Secret)) {
			return
		}
		changed(q, authority)
	}))
}

// OnAuthorityChange calls changed when a CertificateAuthority comes or goes, or is updated
// in a way that can matter to its dependants.
func OnAuthorityChange(b *builder.Builder, changed func(q queue.Queue, authority types.NamespacedName)) {
	b.Watches(&v1.CertificateAuthority{}, OnChange(func(q queue.Queue, c Change) {
		if !c.isUpdate() || AuthorityChanged(c.Before, c.After) {
			changed(q, client.ObjectKeyFromObject(c.Object()))
		}
	}))
}

// AuthorityChanged is [engine.AuthorityChanged] for the objects of an event.
func AuthorityChanged(before, after client.Object) bool {
	return engine.AuthorityChanged(before.(*v1.CertificateAuthority), after.(*v1.CertificateAuthority))
}
