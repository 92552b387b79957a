package rotate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/cli/status"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
)

// A Theft is the keys that an object held when it was reported stolen. The command
// reads the keys first, since the operator drops them as soon as it learns of the theft.
type Theft struct {
	object Object
	// secrets are the versions of the object's Secret that could be read.
	secrets []*corev1.Secret
	keys    []signing.HeldKey
	// Warnings say which keys may have been missed.
	Warnings []string
}

// ReadTheft returns every key that the object holds, all of which count as stolen. It writes nothing.
func (o Object) ReadTheft(ctx context.Context, c client.Reader) (*Theft, error) {
	t := &Theft{object: o}
	t.read(ctx, c)
	if len(t.keys) == 0 {
		return nil, cli.Verdict(fmt.Sprintf("nothing was changed: %s has no key yet; \"certwright status\" says why", o))
	}
	if _, ok := hierarchy.ParseIssuer(o.GetNamespace(), o.Certificate.Issuer); o.Request != nil && !ok {
		return nil, cli.Verdict(fmt.Sprintf("nothing was changed: status.issuer of %s names no authority that could revoke it; rotate it without --compromised", o))
	}
	return t, nil
}

// read adds the keys in the object's status and in its Secret.
func (t *Theft) read(ctx context.Context, c client.Reader) {
	o := t.object
	t.Warnings = nil
	// The status may know a key that the Secret has lost, and has its issuer's present name.
	shown := signing.HeldKey{ID: o.KeyID, Issuer: o.Certificate.Issuer}
	if certificate, err := cert.Parse([]byte(o.Certificate.Certificate)); err == nil {
		shown.Certificate = certificate
		shown.ID = cmp.Or(shown.ID, plan.KeyID(certificate.PublicKey))
	}
	t.add(shown)
	if err := t.readSecret(ctx, c); err != nil && o.Request == nil {
		t.Warnings = append(t.Warnings, fmt.Sprintf("only status.keyID is taken for stolen, and no next or retiring key, since Secret %s cannot be read: %v", o.SecretName, err))
	}
}

func (t *Theft) readSecret(ctx context.Context, c client.Reader) error {
	o := t.object
	secret := &corev1.Secret{}
	if err := c.Get(ctx, o.SecretName, secret); err != nil {
		return err
	}
	var held []signing.HeldKey
	switch {
	case o.Authority != nil:
		held = signing.HeldKeys(secret)
	case o.HMACKey != nil:
		set, err := keyset.Parse(secret.Data[keyset.SetFile])
		if err != nil {
			return fmt.Errorf("%s: %w", keyset.SetFile, err)
		}
		for _, key := range set {
			held = append(held, signing.HeldKey{ID: key.ID})
		}
	}
	// spec.secretName may name another object's Secret, whose keys were not stolen.
	owner := secret.Annotations[managed.OwnerAnnotation]
	recognised := owner == "" && slices.ContainsFunc(held, func(k signing.HeldKey) bool { return k.ID == o.KeyID })
	if owner != managed.Owner(o.ID.Kind, o.GetName()) && !recognised {
		return errors.New("it is not this object's")
	}
	t.secrets = append(t.secrets, secret)
	for _, key := range held {
		key.Issuer = cmp.Or(key.Issuer, o.Certificate.Issuer)
		t.add(key)
	}
	return nil
}

// add keeps a key once for each certificate, since every certificate must be revoked.
func (t *Theft) add(key signing.HeldKey) {
	known := slices.ContainsFunc(t.keys, func(k signing.HeldKey) bool {
		return k.ID == key.ID && k.Certificate.Equal(key.Certificate)
	})
	switch {
	case key.ID == "", known:
	case len(key.ID) > maxKeyIDLength:
		// The API server would refuse the whole list because of this one ID.
		t.Warnings = append(t.Warnings, fmt.Sprintf("a key is left out, since its ID has over %d characters; Secret %s was tampered with", maxKeyIDLength, t.object.SecretName))
	default:
		t.keys = append(t.keys, key)
	}
}

func (t *Theft) includes(keyID string) bool {
	return slices.ContainsFunc(t.keys, func(k signing.HeldKey) bool { return k.ID == keyID })
}

// Goal returns the goal that the stolen keys are gone.
func (t *Theft) Goal() Goal {
	before := t.object
	if before.Request == nil {
		// A key that must be supplied stalls its authority, and stays in the status.
		seen := func(o Object) bool {
			return status.IsCurrent(o.Resource) && o.GetGeneration() >= before.GetGeneration()
		}
		replaced := func(o Object) bool { return !t.includes(o.KeyID) }
		return Goal{object: before, seen: seen, replaced: replaced}
	}
	replaced := func(o Object) bool { return o.Certificate.Fingerprint != before.Certificate.Fingerprint }
	// A requester's own key gets no new certificate. The status only lists it as compromised.
	seen := func(o Object) bool {
		return replaced(o) || slices.ContainsFunc(o.Request.Status.CompromisedKeys, t.includes)
	}
	return Goal{object: before, seen: seen, replaced: replaced}
}
