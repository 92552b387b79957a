package hmackey

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/podwait"
	"certwright.io/certwright/pkg/hmac"
)

// A keyring is all that an HMACKey's Secret holds. Each step takes it and returns
// it, and may change its keys in place. Its JSON is the state annotation, and so a stored format; the keys
// themselves are only ever in the data.
type keyring struct {
	Current  *key   `json:"current"`
	Next     *key   `json:"next,omitempty"`
	Previous []*key `json:"previous,omitempty"`
	managed.Rotations
	// FormerKeys tells a status that lags behind from a key that was lost.
	FormerKeys []string `json:"formerKeys,omitempty"`
	// RetiredKeys have left for good.
	RetiredKeys managed.RetiredKeys `json:"retiredKeys,omitempty"`
	// PodsLeftBehind is set while there are pods from before that time, which a
	// rotation has gone on without.
	PodsLeftBehind time.Time `json:"podsLeftBehind,omitzero"`

	// misplaced is a value in "key" that is not the current key. It is not ours to
	// overwrite, even if keys.json still has the right one.
	misplaced []byte
}

type key struct {
	// ID is random. One derived from the key would let anybody who can see the
	// status guess at a weak imported key.
	ID string `json:"id"`
	// Check tells whether the key was edited.
	Check string `json:"check"`
	// Created is when it joined keys.json, and Replaced when it stopped signing.
	Created  time.Time `json:"created"`
	Replaced time.Time `json:"replaced,omitzero"`
	// Shape is the length and encoding that it was generated with.
	Shape string `json:"shape,omitempty"`
	// InUse is set for a previous key while pods may still sign with it. Replaced
	// moves to when they have stopped.
	InUse bool `json:"inUse,omitempty"`
	// Pods is the wait for them while it is the next, and again while it is in use.
	Pods podwait.Budget `json:"pods,omitzero"`

	// secret is nil if the Secret no longer has it.
	secret []byte
	// unsaved is set until its present place has been stored, and so reached any pod.
	unsaved bool
}

// newKey returns a key with an identifier, or with a random identifier if id is empty.
func newKey(id string, secret []byte, now time.Time) *key {
	if id == "" {
		random := make([]byte, 8)
		rand.Read(random)
		id = hex.EncodeToString(random)
	}
	return &key{ID: id, Check: managed.Digest(id, string(secret)), Created: now.UTC(), secret: secret}
}

// load reads the keyring of a Secret. It reports false if the state annotation is missing or
// damaged, so that the keyring had to be rebuilt from the data.
func load(secret *managed.Draft, now time.Time) (keyring, bool) {
	set, _ := keyset.Parse(secret.Data[keyset.SetFile]) // If it is damaged, its keys are lost.
	signingKey := secret.Data[keyset.KeyFile]
	r, ok := managed.LoadState[keyring](secret)
	if !ok || !r.isComplete() {
		return rebuild(string(secret.Data[keyset.IDFile]), signingKey, set, now), false
	}
	candidates := append(slices.Clone(set), keyset.Key{Secret: signingKey})
	for _, k := range r.keys() {
		for _, candidate := range candidates {
			if managed.Digest(k.ID, string(candidate.Secret)) == k.Check {
				k.secret = candidate.Secret
			}
		}
	}
	if len(signingKey) > 0 && !bytes.Equal(signingKey, r.Current.secret) {
		r.misplaced = signingKey
	}
	return r, true
}

func (r keyring) isComplete() bool {
	if r.Current == nil || slices.Contains(r.Previous, nil) {
		return false
	}
	return !slices.ContainsFunc(r.keys(), func(k *key) bool { return k.ID == "" })
}

// rebuild reads a Secret from its data alone. keys.json lists the next key before
// the current one; with their times unknown, every wait starts anew.
func rebuild(id string, signingKey []byte, set []keyset.Key, now time.Time) keyring {
	var r keyring
	if len(signingKey) == 0 && len(set) == 0 {
		return r
	}
	current := slices.IndexFunc(set, func(k keyset.Key) bool {
		return bytes.Equal(k.Secret, signingKey) || len(signingKey) == 0 && k.ID == id
	})
	switch {
	case current >= 0:
		r.Current = newKey(set[current].ID, set[current].Secret, now)
	case isUsableID(id, set):
		r.Current = newKey(id, signingKey, now)
	default:
		r.Current = newKey("", signingKey, now)
	}
	if len(r.Current.secret) == 0 {
		r.Current.secret = nil
	}
	for i, entry := range set {
		k := newKey(entry.ID, entry.Secret, now)
		switch i {
		case current:
		case current - 1:
			r.Next = k
		default:
			k.Replaced = k.Created
			r.Previous = append(r.Previous, k)
		}
	}
	return r
}

// isUsableID reports whether what was found in key.id may go on naming a key.
func isUsableID(id string, set []keyset.Key) bool {
	printable := !strings.ContainsFunc(id, func(r rune) bool { return r <= ' ' || r > '~' })
	taken := slices.ContainsFunc(set, func(k keyset.Key) bool { return k.ID == id })
	return len(id) <= 64 && printable && !taken
}

// keys lists the keyring's keys in the order of keys.json.
func (r keyring) keys() []*key {
	all := slices.Concat([]*key{r.Next, r.Current}, r.Previous)
	return slices.DeleteFunc(all, func(k *key) bool { return k == nil })
}

func (r keyring) ids() []string {
	var ids []string
	for _, k := range r.keys() {
		ids = append(ids, k.ID)
	}
	return ids
}

// keyLost reports whether the signing key is gone: the one that the Secret itself
// describes, or the one that the status names, if it names one.
func (r keyring) keyLost(statusKeyID string) bool {
	if r.Current == nil || r.Current.secret == nil || r.misplaced != nil || r.RetiredKeys.Has(r.Current.ID) {
		return true
	}
	return statusKeyID != "" && statusKeyID != r.Current.ID && !slices.Contains(r.FormerKeys, statusKeyID)
}

// withPrevious starts the overlap of a key that has signed.
func (r keyring) withPrevious(k *key, now time.Time) keyring {
	k.Replaced = now.UTC()
	r.Previous = append([]*key{k}, r.Previous...)
	r.FormerKeys = managed.Remember(r.FormerKeys, k.ID)
	return r
}

func (r keyring) save(secret *managed.Draft, hash hmac.Hash) error {
	var set []keyset.Key
	for _, k := range r.keys() {
		set = append(set, keyset.Key{ID: k.ID, Hash: hash, Secret: k.secret})
	}
	encoded, err := keyset.Marshal(set)
	if err != nil {
		return err
	}
	secret.Data[keyset.SetFile] = encoded
	secret.Data[keyset.KeyFile] = r.Current.secret
	secret.Data[keyset.IDFile] = []byte(r.Current.ID)
	managed.SaveState(secret, r)
	return nil
}
