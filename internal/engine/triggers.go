package engine

import (
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/internal/plan/hmackey"
	"certwright.io/certwright/internal/plan/request"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
)

// This file says which changes call for a reconcile. Whoever runs the engine watches for them.

// Sources lists the Secrets and ConfigMaps that an object writes or reads.
func (e *Engine) Sources(r *resource.Resource) []source.Ref {
	switch {
	case r.Authority != nil:
		return authority.Sources(r.Authority, e.Stores)
	case r.Request != nil:
		return request.Sources(r.Request)
	}
	return hmackey.Sources(r.HMACKey)
}

// AuthorityChanged reports whether an update of an authority can matter to its dependants.
// Most changes of its status cannot. For its Secret, see [signing.ChangeMatters].
func AuthorityChanged(before, after *v1.CertificateAuthority) bool {
	sameReason := plan.Ready(&before.Status.Status).Reason == plan.Ready(&after.Status.Status).Reason
	sameIssuers := before.Status.Issuer == after.Status.Issuer && slices.Equal(before.Status.IssuersAbove, after.Status.IssuersAbove)
	return before.UID != after.UID || before.Generation != after.Generation || !sameReason || !sameIssuers
}
