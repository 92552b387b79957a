package controllers

import (
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/queue"
)

// closeToExpiry is many times as long as the longest queue takes to drain, so a renewal
// with more time left can wait for its turn.
const closeToExpiry = time.Hour

// locate is the reconciler's [queue.Locator].
func (r *reconciler[Object, Status]) locate(name types.NamespacedName) queue.Place {
	place := queue.ByNamespace(name)
	object, found := r.index.Get(name)
	if !found {
		return place
	}
	status := r.status(object)
	place.Unanswered = r.common(status).ObservedGeneration != object.GetGeneration()
	place.Expiring = r.certificate != nil && isExpiring(r.certificate(status), r.options.Now())
	if issuers := r.nodeOf(object).Issuers; len(issuers) > 0 {
		place.Issuer = issuers[0]
	}
	return place
}

func isExpiring(status *v1.CertificateStatus, now time.Time) bool {
	isDue := status.RenewalTime != nil && !now.Before(status.RenewalTime.Time)
	return isDue && status.NotAfter != nil && status.NotAfter.Sub(now) < closeToExpiry
}
