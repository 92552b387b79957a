package plan

import (
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

// promiseStep rounds promises up, so that a busy signer seldom writes one.
const promiseStep = 10 * time.Minute

// A Promise keeps one certificate of an authority trusted until some time.
//
// What is signed for Kubernetes' own APIs cannot be reissued from here, and
// leaves no lasting object to count. So it is promised, by its issuer and by
// each authority above, that its chain will not retire before it ends.
type Promise struct {
	// Secret is the authority's.
	Secret      types.NamespacedName
	certificate string
	until       time.Time
}

// promisesFor returns those that are needed and have not been made yet.
func (d *decision) promisesFor(s *Signer, until time.Time) (promises []Promise) {
	for _, fingerprint := range s.ring.Active.fingerprints {
		g := s.ring.find(fingerprint)
		if g == nil {
			break
		}
		if g.Promised.Before(until) {
			secret := types.NamespacedName{Namespace: s.Name.Namespace, Name: s.secretName}
			promises = append(promises, Promise{secret, fingerprint, until.Truncate(promiseStep).Add(promiseStep).UTC()})
		}
		s = d.recordedSigner(s.Name.Namespace, g.Issuer)
		if s == nil {
			break
		}
	}
	return promises
}

// Record returns the authority's Secret with the promise in it, or nil if it is
// there already. It fails if the certificate has retired meanwhile.
func (p Promise) Record(stored *corev1.Secret) (*corev1.Secret, error) {
	ring := &keyring{}
	if stored == nil || !decode(stored.Data[stateKey], ring) || !ring.parseChains() || ring.find(p.certificate) == nil {
		return nil, problem(v1.ReasonIssuerNotReady, "spec.signerName: Secret %s changed while signing", p.Secret).retried()
	}
	g := ring.find(p.certificate)
	if !g.Promised.Before(p.until) {
		return nil, nil
	}
	g.Promised = p.until
	secret := stored.DeepCopy()
	secret.Data[stateKey] = encode(ring)
	return secret, nil
}

func (r *keyring) find(fingerprint string) *generation {
	all := r.generations()
	if i := slices.IndexFunc(all, func(g *generation) bool { return g.fingerprint() == fingerprint }); i >= 0 {
		return all[i]
	}
	return nil
}
