package hmackey

import (
	"cmp"
	"slices"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

const maxImportedSize = 4096

// An openedSecret is an HMACKey's Secret, claimed and read.
type openedSecret struct {
	secret *managed.Draft
	// ring has a current key.
	ring keyring
	// storedIDs identifies the key that the status names, and then the Secret's keys, oldest first.
	storedIDs []string
}

// open claims an HMAC key's Secret, and reads its keyring. It returns an error if the Secret must
// not be written.
func open(in input, stored *corev1.Secret) (openedSecret, error) {
	status := &in.object.Status
	recognised := stored != nil && status.KeyID != "" && string(stored.Data[keyset.IDFile]) == status.KeyID
	secret, err := managed.Claim(v1.KindHMACKey, in.object, in.secretName, stored, recognised)
	if err != nil {
		return openedSecret{}, err
	}
	ring, hasState := load(secret, in.now)
	storedIDs := append(ring.ids(), status.KeyID)
	slices.Reverse(storedIDs)
	isFirst := ring.Current == nil && status.KeyID == ""
	switch {
	case isFirst, secret.Adopting && status.KeyID == "":
		ring.Rotations = ring.With(ring.InForce(in.object))
	case !hasState, secret.Adopting:
		ring.Rotations = managed.RotationsAtRest(in.object, &status.Status)
	}
	ring = catchUp(in, ring)

	switch {
	case isFirst:
		secret.SetType(corev1.SecretTypeOpaque)
		ring.Current, err = firstKey(in, secret)
	case isStolen(in, ring):
		ring = replaceStolenKeys(in, ring)
	case ring.keyLost(status.KeyID):
		ring, err = replaceLostKey(in, ring, hasState)
	case secret.Adopting:
		in.report.Event(plan.EventAdopted, "Kept the key that Secret %s holds, as %s", in.secretName, ring.Current.ID)
	}
	return openedSecret{secret: secret, ring: ring, storedIDs: storedIDs}, err
}

func firstKey(in input, secret *managed.Draft) (*key, error) {
	if err := secret.CheckFirstKey(in.sources, in.object.Spec.RequireExistingKey); err != nil {
		return nil, err
	}
	imported := in.object.Spec.Import
	if imported == nil {
		k := in.generate()
		in.report.Event(v1.ReasonIssued, "Generated key %s", k.ID)
		return k, nil
	}
	if len(in.compromised()) > 0 {
		// It would get a new identifier, which the list could not catch.
		return nil, plan.Problemf(v1.ReasonInvalidImport, "spec.import: spec.compromisedKeys says that the key from there was stolen or has been replaced; restore Secret %q, or remove one of the two fields", in.secretName)
	}
	value, err := in.sources.Value("spec.import", source.KindSecret, imported.SecretName, cmp.Or(imported.Key, keyset.KeyFile))
	if err != nil {
		return nil, err
	}
	if len(value) == 0 || len(value) > maxImportedSize {
		return nil, plan.Problemf(v1.ReasonInvalidImport, "spec.import: the value in Secret %q has %d bytes; supply a key of 1 to %d", imported.SecretName, len(value), maxImportedSize)
	}
	k := newKey("", value, in.now)
	in.report.Event(v1.ReasonIssued, "Imported key %s from Secret %s", k.ID, imported.SecretName)
	return k, nil
}

// replaceLostKey generates a key in place of a lost key, if the rotate annotation asks for that.
// Otherwise it returns KeyLost.
func replaceLostKey(in input, ring keyring, hasState bool) (keyring, error) {
	status := &in.object.Status
	if status.KeyID != "" {
		ring.Rotations = managed.RotationsIn(&status.Status) // The Secret may be an old one, or another's.
	}
	if !ring.IsAsked(in.object) {
		return ring, plan.Problemf(v1.ReasonKeyLost, "Secret %q no longer has its key; restore it from a backup, or set the annotation %s to a new value for a new key that no peer knows yet", in.secretName, v1.RotateAnnotation)
	}
	// Whatever has been in "key" may be in use, so it is accepted for the overlap.
	isOldBackup := hasState && status.KeyID != "" && ring.Current.ID != status.KeyID
	if ring.Current != nil && !ring.RetiredKeys.Has(ring.Current.ID) {
		ring = ring.withPrevious(ring.Current, in.now)
	}
	if isOldBackup {
		ring.Previous = ring.Previous[:min(len(ring.Previous), retiringIn(status))]
	}
	if len(ring.misplaced) > 0 && len(ring.misplaced) <= maxImportedSize {
		ring = ring.withPrevious(newKey("", ring.misplaced, in.now), in.now)
	}
	if status.KeyID != "" {
		ring.FormerKeys = managed.Remember(ring.FormerKeys, status.KeyID)
	}
	ring.Current = in.generate()
	ring.Next = nil
	ring.Rotations = ring.With(ring.InForce(in.object))
	in.report.Event(v1.ReasonIssued, "Generated key %s in place of the lost one", ring.Current.ID)
	return ring, nil
}

// repair forgets the previous keys that the Secret has lost, and replaces such a
// next key, which has signed nothing.
func repair(in input, ring keyring) keyring {
	ring.Previous = slices.DeleteFunc(ring.Previous, func(k *key) bool { return k.secret == nil })
	if ring.Next != nil && ring.Next.secret == nil {
		ring.Next = in.generate()
		in.report.Event(plan.EventRepaired, "Publishing key %s in place of a next key that Secret %s had lost", ring.Next.ID, in.secretName)
	}
	return ring
}
