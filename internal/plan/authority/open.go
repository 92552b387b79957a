package authority

import (
	"cmp"
	"strings"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/keys"
)

// An openedSecret is an authority's Secret, claimed and read.
type openedSecret struct {
	secret *managed.Draft
	ring   keyring.Keyring
	// recovering is set if its key is lost, and may be replaced.
	recovering bool
}

// open claims an authority's Secret, and reads its keyring. It returns an error if the Secret must
// not be written.
func open(in input, stored *corev1.Secret) (openedSecret, error) {
	status := &in.ca.Status
	if imported := in.ca.Spec.Import; imported != nil && string(imported.SecretName) == in.secretName {
		return openedSecret{}, plan.Problemf(v1.ReasonInvalidSpec, "spec.import.secretName: %q is also the authority's own Secret, and a source is never written; create the authority with another name or spec.secretName", in.secretName)
	}
	secret, err := keyring.Claim(in.ca, stored)
	if err != nil {
		return openedSecret{}, err
	}
	ring := keyring.Open(in.ca, secret.Data)
	if !ring.Occupied() && status.KeyID == "" {
		err := secret.CheckFirstKey(source.In(in.env, in.ca.Namespace), in.ca.Spec.RequireExistingKey)
		return openedSecret{secret: secret, ring: ring}, err
	}
	if ring.Rebuilt {
		ring.Rotations = managed.RotationsAtRest(in.ca, &status.Status)
	}
	if secret.Adopting && status.KeyID == "" {
		ring.Rotations = ring.With(in.rotateValue(ring))
	}
	ring, err = findKeyInStore(in, ring)
	if err != nil {
		return openedSecret{}, err
	}

	unreadable := ring.AsStored().KeyID() == "" && ring.Occupied()
	if secret.Adopting && (unreadable || ring.Active != nil && !ring.Active.HasKey()) {
		return openedSecret{}, plan.Problemf(v1.ReasonSecretConflict, "spec.secretName: Secret %q cannot be adopted: it needs a CA certificate in tls.crt, its unencrypted key in tls.key, and its root in tls.crt or ca.crt", in.secretName)
	}
	if !unreadable && !ring.KeyLost() {
		tellOfRestore(in, ring)
		return openedSecret{secret: secret, ring: ring}, nil
	}

	if status.KeyID != "" {
		ring.Rotations = managed.RotationsIn(&status.Status) // The Secret may be an old one, or another's.
	}
	if err := checkRecovery(in, ring); err != nil {
		return openedSecret{}, err
	}
	return openedSecret{secret: secret, ring: ring, recovering: true}, nil
}

func tellOfRestore(in input, ring keyring.Keyring) {
	if stored := ring.AsStored(); stored.Active != nil && ring.Active != nil && stored.Active.Fingerprint() != ring.Active.Fingerprint() {
		in.report.Event(plan.EventRepaired, "Secret %s was from before key %s began to sign, so that key signs again", in.secretName, ring.KeyID())
	}
}

// findKeyInStore joins a certificate to its key in the spec's store, when there
// is no state.json to say that it is there.
func findKeyInStore(in input, ring keyring.Keyring) (keyring.Keyring, error) {
	if !ring.Rebuilt || ring.Active == nil || ring.Active.HasKey() {
		return ring, nil
	}
	key, err := in.namedKey()
	if err != nil || key == nil {
		return ring, err
	}
	if keys.Equal(key.Public(), ring.Active.Certificate().PublicKey) {
		ring.Active.Location = in.location()
	}
	return ring, nil
}

// checkRecovery lets a lost key be replaced, but only when that is asked for, when it
// was stolen too, or when it can be imported again. Otherwise it returns KeyLost.
func checkRecovery(in input, ring keyring.Keyring) error {
	lost := cmp.Or(in.ca.Status.KeyID, ring.KeyID())
	if ring.IsAsked(in.ca) || ring.RetiredKeys.IsStolen(lost) || canImportAgain(in, lost) {
		return nil
	}

	what := strings.TrimSpace("key " + lost)
	instead := "a new key that nothing trusts yet"
	switch {
	case in.ca.Spec.Import != nil:
		instead = "the CA that spec.import now names"
	case !in.location().IsSecret():
		what = "certificate for " + what
		instead = "a new certificate for the key in " + in.store().Field
	}
	return plan.Problemf(v1.ReasonKeyLost, "Secret %q no longer has the authority's %s; restore it from a backup, or set the annotation %s to a new value for %s",
		in.secretName, what, v1.RotateAnnotation, instead)
}

// canImportAgain reports whether the source still has the key that was lost.
func canImportAgain(in input, lostKeyID string) bool {
	if in.ca.Spec.Import == nil {
		return false
	}
	key, err := in.namedKey()
	if err == nil {
		_, key, err = readImport(in, key)
	}
	// The loss matters more than what is wrong with the source, so that error is dropped.
	return err == nil && plan.KeyID(key.Public()) == lostKeyID
}

// acceptLoss remembers a lost key as a former key, so that a status which still names the key is
// not taken for another loss.
func acceptLoss(in input, ring keyring.Keyring) keyring.Keyring {
	if in.recovering && in.ca.Status.KeyID != "" {
		ring.FormerKeys = managed.Remember(ring.FormerKeys, in.ca.Status.KeyID)
	}
	return ring
}
