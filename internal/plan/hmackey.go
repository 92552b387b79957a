package plan

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/duration"
	"certwright.io/certwright/internal/keyset"
	"certwright.io/certwright/pkg/hmac"
)

const (
	defaultHMACPropagation = 10 * time.Minute
	defaultHMACOverlap     = 24 * time.Hour
	// maxPrevious bounds keys.json, and the work of verifying against all of it.
	maxPrevious     = 100
	maxImportedSize = 4096
)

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
		d.status.KeyID, d.status.ObservedRotate = object.Status.KeyID, object.Status.ObservedRotate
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
	if d.secret, err = claim(v1.KindHMACKey, d, name, stored, recognised); err != nil {
		return err
	}
	ring, recorded := loadHMACRing(d.secret, d.now)
	d.ring = ring
	last := ring.Rotate
	switch {
	case known != "":
		last = d.Status.ObservedRotate
	case !recorded:
		last = rotateValue(d, "")
	}
	if !recorded || d.secret.adopting {
		ring.Rotate = last
	}

	switch {
	case ring.Current == nil && known == "":
		return d.first()
	case ring.Current != nil && ring.Current.secret != nil && (known == "" || ring.knows(known)):
		if d.secret.adopting {
			d.event(EventAdopted, "Kept the key that Secret %s holds, as %s", name, ring.Current.ID)
		}
	case rotateValue(d, last) == last:
		return problem(v1.ReasonKeyLost, "Secret %q no longer has its key; restore it from a backup, or set the annotation %s to a new value for a new key that no peer knows yet", name, v1.RotateAnnotation)
	default:
		// What is in "key" may be in use somewhere, so it is accepted for the overlap.
		if stray := d.secret.Data[keyset.KeyFile]; len(stray) > 0 && len(stray) <= maxImportedSize {
			k := newHMACKey("", stray, d.now)
			k.Replaced, ring.Previous = k.Created, append([]*hmacKey{k}, ring.Previous...)
		}
		ring.Current, ring.Next, ring.Rotate = d.generate(), nil, rotateValue(d, last)
		ring.FormerKeys = remember(ring.FormerKeys, known)
		d.event(v1.ReasonIssued, "Generated key %s in place of the lost one", ring.Current.ID)
	}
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

// rotate takes every step of a rotation whose time has come.
func (d *hmacDecision) rotate() error {
	ring := d.ring
	ring.Previous = slices.DeleteFunc(ring.Previous, func(k *hmacKey) bool { return k.secret == nil })
	wanted := rotateValue(d, ring.Rotate) != ring.Rotate
	if ring.Next != nil && ring.Next.secret == nil {
		ring.Next, wanted = nil, true
	}
	every, propagation, overlap, err := d.pace()
	if err != nil {
		return invalid(err)
	}
	d.warnOfOverlap(propagation, overlap)

	due := func() bool { return every > 0 && ring.Next == nil && d.reached(ring.Current.Created.Add(every)) }
	if wanted || due() {
		ring.Next, ring.Rotate = d.generate(), rotateValue(d, ring.Rotate)
		d.event(string(v1.Publishing), "Publishing key %s; it will sign in %s", ring.Next.ID, duration.Format(propagation))
	}
	expire := func() {
		ring.Previous = slices.DeleteFunc(ring.Previous, func(k *hmacKey) bool {
			over := d.reached(k.Replaced.Add(overlap))
			if over {
				d.event(EventRetired, "Retired key %s", k.ID)
			}
			return over
		})
	}
	expire()
	if ring.Next != nil && d.reached(ring.Next.Created.Add(propagation)) && len(ring.Previous) < maxPrevious {
		old := ring.Current
		old.Replaced = d.now.UTC()
		ring.Current, ring.Next, ring.Previous = ring.Next, nil, append([]*hmacKey{old}, ring.Previous...)
		ring.FormerKeys = remember(ring.FormerKeys, old.ID)
		d.event(string(v1.Reissuing), "Key %s now signs; %s is accepted for %s more", ring.Current.ID, old.ID, duration.Format(overlap))
		expire()
	}

	switch {
	case ring.Next != nil && len(ring.Previous) >= maxPrevious:
		d.status.Rotation = &v1.RotationStatus{Phase: v1.Publishing, WaitingFor: fmt.Sprintf("one of %d old keys to retire", maxPrevious)}
	case ring.Next != nil:
		d.status.Rotation = &v1.RotationStatus{Phase: v1.Publishing, WaitingFor: "propagation", Until: statusTime(ring.Next.Created.Add(propagation))}
	case len(ring.Previous) > 0:
		d.status.Rotation = &v1.RotationStatus{Phase: v1.Retiring, WaitingFor: "overlap", Until: statusTime(ring.Previous[0].Replaced.Add(overlap))}
	}
	if d.status.Rotation != nil {
		d.status.Rotation.RetiringKeys = int32(len(ring.Previous))
	}
	if every > 0 && ring.Next == nil {
		d.status.RenewalTime = statusTime(ring.Current.Created.Add(every))
		d.wakeAt(ring.Current.Created.Add(every))
	}
	return nil
}

func (d *hmacDecision) pace() (every, propagation, overlap time.Duration, err error) {
	var spec v1.HMACRotation
	if d.Spec.Rotation != nil {
		spec = *d.Spec.Rotation
	}
	every, everyErr := parseDuration("rotation.every", spec.Every, 0)
	propagation, propagationErr := parseDuration("rotation.propagation", spec.Propagation, defaultHMACPropagation)
	overlap, overlapErr := parseDuration("rotation.overlap", spec.Overlap, defaultHMACOverlap)
	return every, propagation, overlap, cmp.Or(everyErr, propagationErr, overlapErr)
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
