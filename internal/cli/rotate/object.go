// Package rotate is "certwright rotate": it asks the operator to replace a key,
// lists the dependants that this concerns, and follows the rotation.
//
// The text that it returns quotes what users wrote, so each line must go through
// describe.Printable before it is shown.
package rotate

import (
	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/status"
	"certwright.io/certwright/internal/keystore/stores"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/internal/plan/request"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/pkg/cert"
)

// An Object is an authority, a request or an HMAC key, as it was when it was read.
type Object struct{ *resource.Resource }

// whyNotReady returns the object's state with its message, or "" if the object is Ready.
func (o Object) whyNotReady() string {
	if state, message := status.State(o.Resource); state != status.StateReady {
		return state + ": " + message
	}
	return ""
}

func (o Object) isKeyLost() bool { return plan.Ready(o.Status).Reason == v1.ReasonKeyLost }

// isIntermediate reports whether the status shows a certificate that is not self-signed.
func (o Object) isIntermediate() bool {
	shown, err := cert.Parse([]byte(o.Certificate.Certificate))
	return err == nil && !cert.IsRoot(shown)
}

// ownKeyField is [request.OwnKeyField] for an object of any kind.
func (o Object) ownKeyField() string {
	if o.Request == nil {
		return ""
	}
	return request.OwnKeyField(&o.Request.Spec)
}

// keySupply says how to replace an authority's key that the operator does not generate.
// It is empty for any other object.
func (o Object) keySupply() string {
	if o.Authority == nil {
		return ""
	}
	return authority.KeySupply(o.Authority, stores.All(stores.Options{}))
}
