package hmackey

import (
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"time"

	"k8s.io/utils/ptr"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/podwait"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/hmac"
)

// Sources lists the Secrets that an HMACKey writes or reads.
func Sources(object *v1.HMACKey) []source.Ref {
	refs := []source.Ref{{Kind: source.KindSecret, Name: managed.SecretName(object, object.Spec.SecretName)}}
	if object.Spec.Import != nil {
		refs = append(refs, source.Secret(object.Namespace, object.Spec.Import.SecretName))
	}
	return refs
}

// generate makes a key as the spec describes it.
func (in input) generate() *key {
	secret := make([]byte, in.length())
	rand.Read(secret)
	switch in.object.Spec.Encoding {
	case "Raw":
	case "Base64":
		secret = base64.StdEncoding.AppendEncode(nil, secret)
	case "Base64URL":
		secret = base64.RawURLEncoding.AppendEncode(nil, secret)
	default:
		secret = hex.AppendEncode(nil, secret)
	}
	k := newKey("", secret, in.now)
	k.Shape = in.shape()
	k.unsaved = true
	return k
}

func (in input) compromised() managed.CompromisedKeys {
	return ptr.Deref(in.object.Spec.CompromisedKeys, nil)
}

func (in input) hash() hmac.Hash { return hmac.Hash(cmp.Or(in.object.Spec.Hash, "sha256")) }

func (in input) length() int { return cmp.Or(int(in.object.Spec.Length), in.hash().Size()) }

func (in input) shape() string {
	return fmt.Sprintf("%s/%d", cmp.Or(in.object.Spec.Encoding, "Hex"), in.length())
}

const (
	defaultPropagation = 10 * time.Minute
	defaultOverlap     = 24 * time.Hour
)

// timing is spec.rotation. every is zero if there is no schedule.
type timing struct {
	every, propagation, overlap time.Duration
	pods                        podwait.Spec
}

// isEmergency reports whether both waits are zero, which means that the keys were stolen.
func (t timing) isEmergency() bool { return t.propagation == 0 && t.overlap == 0 }

func timingOf(spec v1.HMACRotation) (timing, error) {
	every, everyErr := plan.ParseDuration("rotation.every", spec.Every, 0)
	propagation, propagationErr := plan.ParseDuration("rotation.propagation", spec.Propagation, defaultPropagation)
	overlap, overlapErr := plan.ParseDuration("rotation.overlap", spec.Overlap, defaultOverlap)
	pods, podsErr := podwait.SpecOf(spec.Pods)
	return timing{every: every, propagation: propagation, overlap: overlap, pods: pods}, cmp.Or(everyErr, propagationErr, overlapErr, podsErr)
}
