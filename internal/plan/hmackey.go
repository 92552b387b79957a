package plan

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/pkg/hmac"
)

const maxImportedSize = 4096

type hmacDecision struct {
	decision
	*v1.HMACKey
	secret *draft
	ring   *hmacRing
	status v1.HMACKeyStatus
}

// HMACKey decides on an HMACKey, whose Secret is nil if it has none.
func HMACKey(object *v1.HMACKey, stored *corev1.Secret, w World, now time.Time) (Result[v1.HMACKeyStatus], error) {
	d := &hmacDecision{decision: decision{world: w, now: now}, HMACKey: object}
	d.status.SecretName = SecretName(object, object.Spec.SecretName)
	if d.failed(d.open(stored)) {
		d.status.KeyID, d.status.ObservedRotate = object.Status.KeyID, rotateBaseline(object, &object.Status.Status)
		return conclude(&d.decision, nil, d.status)
	}
	d.secret.setDeletionPolicy(cmp.Or(d.Spec.DeletionPolicy, v1.Retain))
	d.failed(d.secret.setTemplate(d.Spec.SecretTemplate))
	d.failed(d.rotate())
	d.failed(d.ring.save(d.secret, d.hash()))

	current := d.ring.Current
	if current.Shape == "" && bytes.HasSuffix(current.secret, []byte("\n")) {
		d.warn("the imported key ends with a newline, which is part of it here but which $(cat key) drops; if peers use it without, rotate to a generated key")
	}
	if current.Shape != "" && current.Shape != d.shape() && d.ring.Next == nil {
		d.warn("spec.length and spec.encoding apply from the next key; set the annotation %s to rotate now", v1.RotateAnnotation)
	}
	d.status.KeyID, d.status.ObservedRotate, d.status.Warnings = current.ID, d.ring.Rotate, d.warnings
	d.Summary = "Secret " + d.secret.Name + " holds key " + current.ID
	return conclude(&d.decision, d.secret, d.status)
}

// open leaves a ring with a current key, or fails if the Secret must not be written.
func (d *hmacDecision) open(stored *corev1.Secret) (err error) {
	known, name := d.Status.KeyID, d.status.SecretName
	recognised := stored != nil && known != "" && string(stored.Data[keyset.IDFile]) == known
	d.secret, err = claim(v1.KindHMACKey, d, name, stored, recognised)
	if err != nil {
		return err
	}
	ring, recorded := loadHMACRing(d.secret, d.now)
	d.ring = ring
	fresh := ring.Current == nil && known == ""
	switch {
	case known == "" && (fresh || d.secret.adopting):
		ring.Rotate = rotateValue(d, "")
	case !recorded || d.secret.adopting:
		ring.Rotate = rotateBaseline(d, &d.Status.Status)
	}
	switch {
	case fresh:
		return d.first()
	case ring.lost(known):
		return d.recover()
	case d.secret.adopting:
		d.event(EventAdopted, "Kept the key that Secret %s holds, as %s", name, ring.Current.ID)
	}
	return nil
}

// recover replaces a lost key, but only when that is asked for.
func (d *hmacDecision) recover() error {
	ring, known := d.ring, d.Status.KeyID
	if known != "" {
		ring.Rotate = d.Status.ObservedRotate // The Secret may be an old one, or another's.
	}
	if rotateValue(d, ring.Rotate) == ring.Rotate {
		return problem(v1.ReasonKeyLost, "Secret %q no longer has its key; restore it from a backup, or set the annotation %s to a new value for a new key that no peer knows yet", d.secret.Name, v1.RotateAnnotation)
	}
	// Whatever has been in "key" may be in use, so it is accepted for the overlap.
	if ring.Current != nil {
		ring.demote(ring.Current, d.now)
	}
	if stray := ring.stray; len(stray) > 0 && len(stray) <= maxImportedSize {
		ring.demote(newHMACKey("", stray, d.now), d.now)
	}
	if known != "" {
		ring.FormerKeys = remember(ring.FormerKeys, known)
	}
	ring.Current, ring.Next, ring.Rotate = d.generate(), nil, rotateValue(d, ring.Rotate)
	d.event(v1.ReasonIssued, "Generated key %s in place of the lost one", ring.Current.ID)
	return nil
}

func (d *hmacDecision) first() error {
	if d.secret.stored == nil {
		d.secret.Type = corev1.SecretTypeOpaque
	}
	source := d.Spec.Import
	if source == nil {
		d.ring.Current = d.generate()
		d.event(v1.ReasonIssued, "Generated key %s", d.ring.Current.ID)
		return nil
	}
	value, err := readValue(d.world, "spec.import", KindSecret, d.Namespace, source.SecretName, cmp.Or(source.Key, keyset.KeyFile))
	if err != nil {
		return err
	}
	if len(value) == 0 || len(value) > maxImportedSize {
		return problem(v1.ReasonInvalidImport, "spec.import: the value in Secret %q has %d bytes; supply a key of 1 to %d", source.SecretName, len(value), maxImportedSize)
	}
	d.ring.Current = newHMACKey("", value, d.now)
	d.event(v1.ReasonIssued, "Imported key %s from Secret %s", d.ring.Current.ID, source.SecretName)
	return nil
}

func (d *hmacDecision) generate() *hmacKey {
	secret := make([]byte, d.length())
	rand.Read(secret)
	switch d.Spec.Encoding {
	case "Raw":
	case "Base64":
		secret = base64.StdEncoding.AppendEncode(nil, secret)
	case "Base64URL":
		secret = base64.RawURLEncoding.AppendEncode(nil, secret)
	default:
		secret = hex.AppendEncode(nil, secret)
	}
	k := newHMACKey("", secret, d.now)
	k.Shape = d.shape()
	return k
}

func (d *hmacDecision) hash() hmac.Hash { return hmac.Hash(cmp.Or(d.Spec.Hash, "sha256")) }
func (d *hmacDecision) length() int     { return cmp.Or(int(d.Spec.Length), d.hash().Size()) }
func (d *hmacDecision) shape() string {
	return fmt.Sprintf("%s/%d", cmp.Or(d.Spec.Encoding, "Hex"), d.length())
}
