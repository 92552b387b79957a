package rotate

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/cert"
)

// Unreached warns of the objects that rely on a stolen key without following its
// authority, as after a rename. The operator neither waits for those nor lists them.
func (t *Theft) Unreached(ctx context.Context, c client.Reader) []string {
	if t.object.authority == nil {
		return nil
	}
	h, err := readHierarchy(ctx, c, t.object.name().Namespace)
	if err != nil {
		return []string{fmt.Sprintf("no search was made for others that rely on the stolen key: %v", err)}
	}
	reached := map[types.UID]bool{}
	h.descend(h.trusting(h.descend([]*member{{Object: t.object}}, reached)), reached)

	var warnings []string
	for _, o := range slices.Concat(h.authorities, h.requests) {
		if !reached[o.stored.GetUID()] && slices.ContainsFunc(t.keys, o.reliesOn) {
			warnings = append(warnings, fmt.Sprintf("%s may go on trusting the stolen key, since it does not name %s; check its issuerRef and additionalRoots", o, t.object.name()))
		}
	}
	return warnings
}

func (o *Object) reliesOn(key signing.HeldKey) bool {
	if key.Certificate == nil {
		return false
	}
	if o.authority != nil && slices.Contains(o.authority.Status.TrustedRoots, cert.Fingerprint(key.Certificate)) {
		return true
	}
	own, err := cert.Parse([]byte(o.certificate.Certificate))
	return err == nil && bytes.Equal(own.RawIssuer, key.Certificate.RawSubject) && own.CheckSignatureFrom(key.Certificate) == nil
}
