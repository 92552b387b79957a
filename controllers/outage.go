package controllers

import (
	"context"
	"errors"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// failed holds a look against a dependant, unless the cluster is down or
// overloaded: that is nobody's fault, and no reason to go on without them.
func (o *operator) failed(ctx context.Context, d dependant, pass report, err error) {
	if errors.Is(err, plan.ErrKeyPending) || !o.isOutage(ctx, d.name, err) {
		o.ledger.failed(d, pass, err)
	}
}

// isOutage reports whether an error about the object of that name would have
// come for any other too.
func (o *operator) isOutage(ctx context.Context, name types.NamespacedName, err error) bool {
	answer := apierrors.APIStatus(nil)
	switch {
	case !errors.As(err, &answer), apierrors.IsTooManyRequests(err), apierrors.IsServiceUnavailable(err), apierrors.IsTimeout(err):
		return true
	case answer.Status().Code < 500:
		return false
	}
	// A broken webhook and a missing etcd both give 500. Only the second fails a
	// read, and of an object that need not exist.
	return client.IgnoreNotFound(o.live.Get(ctx, name, &v1.CertificateAuthority{})) != nil
}
