package signing

import (
	"crypto/x509"

	corev1 "k8s.io/api/core/v1"

	"certwright.io/certwright/internal/plan/authority/internal/keyring"
)

// A HeldKey is what is public about one of an authority's keys.
type HeldKey struct {
	// ID is as in status.keyID.
	ID string
	// Certificate is nil for a key that awaits one.
	Certificate *x509.Certificate
	// Issuer is as in status.issuer, or empty if the Secret does not record it.
	Issuer string
}

// HeldKeys lists the active, next, retiring and pending keys of an authority's
// Secret, even one that cannot sign. It repeats what the Secret claims, and
// whoever may write the Secret can forge that.
func HeldKeys(secret *corev1.Secret) []HeldKey {
	ring := keyring.Load(secret.Data)
	var held []HeldKey
	for _, g := range ring.Generations() {
		// With neither, it is somebody else's root that was found in ca.crt.
		if g.HasKey() || g.Issuer != "" {
			held = append(held, HeldKey{ID: g.KeyID(), Certificate: g.Chain()[0], Issuer: g.Issuer})
		}
	}
	if ring.Pending != nil {
		held = append(held, HeldKey{ID: ring.Pending.KeyID()})
	}
	return held
}
