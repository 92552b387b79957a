package signing

import (
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
)

// holdStep rounds holds up, so that a busy signer seldom writes one.
const holdStep = 10 * time.Minute

// A Hold keeps one certificate of an authority trusted until some time.
//
// What is signed for Kubernetes' own APIs cannot be reissued from here, and
// leaves no lasting object to count as a dependant. So its issuer, and each
// authority above, holds its chain back from retiring until it ends.
type Hold struct {
	// Secret is the authority's.
	Secret      types.NamespacedName
	fingerprint string
	until       time.Time
}

// HoldsUntil returns the holds that are still needed for a certificate which the
// authority signs now, and which ends at some time.
func (ca *Issuer) HoldsUntil(end time.Time) []Hold {
	until := end.Truncate(holdStep).Add(holdStep).UTC()
	var holds []Hold
	current := ca
	for _, fingerprint := range ca.trust.Chain {
		g := current.ring.Find(fingerprint)
		if g == nil {
			break
		}
		if g.HeldUntil.Before(end) {
			holds = append(holds, Hold{Secret: current.secretName, fingerprint: fingerprint, until: until})
		}
		current = current.relatives.OriginOf(g).Issuer()
		if current == nil {
			break
		}
	}
	return holds
}

// Record returns the authority's Secret with the hold in it, or nil if it is
// there already. It fails if the certificate has retired meanwhile.
func (h Hold) Record(stored *corev1.Secret) (*corev1.Secret, error) {
	if stored != nil {
		if secret, found := keyring.ExtendHold(stored, h.fingerprint, h.until); found {
			return secret, nil
		}
	}
	return nil, plan.Problemf(v1.ReasonIssuerNotReady, "spec.signerName: Secret %s changed while signing", h.Secret).WithRetry()
}
