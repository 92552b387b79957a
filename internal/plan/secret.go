package plan

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
)

// The marks on Certwright's Secrets. Their meaning is fixed by the format
// version: see docs/secrets.md.
const (
	// ManagedLabel is "true" on every Secret and trust copy that is written.
	ManagedLabel = reservedPrefix + "managed"
	// OwnerAnnotation is "<Kind>/<name>". It is no UID, so that it survives a restore.
	OwnerAnnotation = reservedPrefix + "owner"

	formatAnnotation    = reservedPrefix + "format"
	inputsAnnotation    = reservedPrefix + "inputs"
	stateAnnotation     = reservedPrefix + "state"
	templatedAnnotation = reservedPrefix + "templated"

	reservedPrefix = "certwright.io/"
	formatVersion  = "1"
)

// The data keys of a certificate's Secret.
const (
	certificateKey = corev1.TLSCertKey
	privateKeyKey  = corev1.TLSPrivateKeyKey
	// BundleKey holds the trusted roots.
	BundleKey = "ca.crt"
)

// SecretName returns the Secret of an object whose spec.secretName is given.
func SecretName(object metav1.Object, specified v1.ObjectName) string {
	return cmp.Or(string(specified), object.GetName())
}

// A draft is a Secret that an object may write, while it is being edited.
type draft struct {
	*corev1.Secret
	stored *corev1.Secret
	kind   string
	owner  metav1.Object
	// adopting is set when the Secret is being taken over from someone else.
	adopting bool
}

// claim returns a draft of the object's Secret, or SecretConflict. recognised
// says that the object's status knows the Secret's content, which proves
// ownership when someone has stripped the annotations.
func claim(kind string, owner metav1.Object, name string, stored *corev1.Secret, recognised bool) (*draft, error) {
	d := &draft{stored: stored, kind: kind, owner: owner}
	if stored == nil {
		d.Secret = &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: owner.GetNamespace(), Name: name}}
	} else {
		d.Secret = stored.DeepCopy()
		holder := stored.Annotations[OwnerAnnotation]
		holderKind, _, _ := strings.Cut(holder, "/")
		switch format := stored.Annotations[formatAnnotation]; {
		case format != "" && format != formatVersion:
			return nil, problem(v1.ReasonSecretConflict, "spec.secretName: Secret %q has format version %q, and this release knows only %s; it is left untouched, so upgrade Certwright",
				name, format, formatVersion)
		case holder == d.ownerName(), holder == "" && recognised:
		case holder != "" && holderKind != kind && holderKind != v1.KindCertificateRequest:
			return nil, problem(v1.ReasonSecretConflict, "spec.secretName: Secret %q holds the key of %s; choose another name", name, holder)
		case stored.Annotations[v1.AdoptAnnotation] == d.ownerName():
			d.adopting = true
		default:
			return nil, problem(v1.ReasonSecretConflict, "spec.secretName: Secret %q exists and belongs to %s; choose another name, or hand it over by annotating it with %s=%s",
				name, cmp.Or(holder, "someone else"), v1.AdoptAnnotation, d.ownerName())
		}
	}
	if d.Data == nil {
		d.Data = map[string][]byte{}
	}
	return d, nil
}

func (d *draft) ownerName() string { return d.kind + "/" + d.owner.GetName() }

// finish returns the Secret to store, or nil if there is nothing to change.
func (d *draft) finish() *corev1.Secret {
	if d == nil || d.stored == nil && len(d.Data) == 0 {
		return nil
	}
	metav1.SetMetaDataLabel(&d.ObjectMeta, ManagedLabel, "true")
	metav1.SetMetaDataAnnotation(&d.ObjectMeta, OwnerAnnotation, d.ownerName())
	metav1.SetMetaDataAnnotation(&d.ObjectMeta, formatAnnotation, formatVersion)
	// A type cannot change, and this one demands both keys, if only empty.
	for _, key := range []string{certificateKey, privateKeyKey} {
		if d.Type == corev1.SecretTypeTLS && d.Data[key] == nil {
			d.Data[key] = []byte{}
		}
	}
	if d.stored != nil && maps.EqualFunc(d.Data, d.stored.Data, bytes.Equal) && equality.Semantic.DeepEqual(d.ObjectMeta, d.stored.ObjectMeta) {
		return nil
	}
	return d.Secret
}

// loadState reads the state annotation, and reports whether it could.
func loadState[State any](d *draft, state *State) bool {
	var loaded State
	if !decode([]byte(d.Annotations[stateAnnotation]), &loaded) {
		return false
	}
	*state = loaded
	return true
}

func saveState[State any](d *draft, state State) {
	metav1.SetMetaDataAnnotation(&d.ObjectMeta, stateAnnotation, string(encode(state)))
}

// decode reads only what can be written again: encoding/json takes some times,
// such as one with the offset +24:00, that it then refuses to write.
func decode[State any](data []byte, state *State) bool {
	if json.Unmarshal(data, state) != nil {
		return false
	}
	_, err := json.Marshal(state)
	return err == nil
}

func encode[State any](state State) []byte {
	encoded, err := json.Marshal(state)
	if err != nil {
		panic(err) // A state holds only what decode let in, strings, and the present time.
	}
	return encoded
}

// digest hashes what a certificate is issued from. A change to how any part is
// spelled would reissue every certificate, and rotate every root, on upgrade.
func digest(parts ...string) string {
	h := sha256.New()
	for _, part := range parts {
		_, _ = fmt.Fprintf(h, "%d:%s", len(part), part)
	}
	return hex.EncodeToString(h.Sum(nil)[:16])
}
