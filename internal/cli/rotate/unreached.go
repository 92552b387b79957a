package rotate

import (
	"context"
	"fmt"
	"slices"

	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/cert"
)

// Unreached warns of the objects that rely on a stolen key without following its
// authority, as when a spec gives its root as pem. The operator neither waits for such an object nor lists it.
func (t *Theft) Unreached(ctx context.Context, c client.Reader) []string {
	l, err := t.object.list(ctx, c, v1.Retiring)
	if err != nil {
		return []string{fmt.Sprintf("no search was made for others that rely on the stolen key: %v", err)}
	}
	var warnings []string
	for _, o := range l.others {
		if !l.scope.Holds(o.Node()) && slices.ContainsFunc(t.keys, o.reliesOn) {
			warnings = append(warnings, fmt.Sprintf("%s may go on trusting the stolen key, since it does not name %s; check its issuerRef and additionalRoots", o, t.object.ID.Name))
		}
	}
	slices.Sort(warnings)
	return warnings
}

// reliesOn reports whether the object trusts a key as a root, or has a certificate that the key signed.
func (o Object) reliesOn(key signing.HeldKey) bool {
	if key.Certificate == nil {
		return false
	}
	if o.Authority != nil && slices.Contains(o.Authority.Status.TrustedRoots, cert.Fingerprint(key.Certificate)) {
		return true
	}
	own, err := cert.Parse([]byte(o.Certificate.Certificate))
	return err == nil && cert.IssuedBy(own, key.Certificate)
}
