package plan

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/pkg/hmac"
)

// An hmacRing is all that an HMACKey's Secret holds. Its exported fields are
// the state annotation; the keys themselves are only ever in the data.
type hmacRing struct {
	Current  *hmacKey   `json:"current"`
	Next     *hmacKey   `json:"next,omitempty"`
	Previous []*hmacKey `json:"previous,omitempty"`
	// Rotate and FormerKeys are as in an authority's keyring.
	Rotate     string   `json:"rotate,omitempty"`
	FormerKeys []string `json:"formerKeys,omitempty"`

	// stray is a value in "key" that is not the current key. It is not ours to
	// overwrite, even if keys.json still has the right one.
	stray []byte
}

type hmacKey struct {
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

	// secret is nil if the Secret no longer has it.
	secret []byte
}

func newHMACKey(id string, secret []byte, now time.Time) *hmacKey {
	if id == "" {
		random := make([]byte, 8)
		rand.Read(random)
		id = hex.EncodeToString(random)
	}
	return &hmacKey{ID: id, Check: digest(id, string(secret)), Created: now.UTC(), secret: secret}
}

// loadHMACRing reports whether the ring comes from the Secret's own state.
func loadHMACRing(secret *draft, now time.Time) (r *hmacRing, recorded bool) {
	set, _ := keyset.Parse(secret.Data[keyset.SetFile])
	signing := secret.Data[keyset.KeyFile]
	r = &hmacRing{}
	if !loadState(secret, r) || r.Current == nil || slices.Contains(r.Previous, nil) ||
		slices.ContainsFunc(r.keys(), func(k *hmacKey) bool { return k.ID == "" }) {
		return rebuildHMACRing(string(secret.Data[keyset.IDFile]), signing, set, now), false
	}
	for _, k := range r.keys() {
		for _, candidate := range append(set, keyset.Key{Secret: signing}) {
			if digest(k.ID, string(candidate.Secret)) == k.Check {
				k.secret = candidate.Secret
			}
		}
	}
	if len(signing) > 0 && !bytes.Equal(signing, r.Current.secret) {
		r.stray = signing
	}
	return r, true
}

// rebuildHMACRing reads a Secret from its data alone. keys.json lists the next
// key before the current one; with their times unknown, every wait starts anew.
func rebuildHMACRing(id string, signing []byte, set []keyset.Key, now time.Time) *hmacRing {
	r := &hmacRing{}
	if len(signing) == 0 && len(set) == 0 {
		return r
	}
	at := slices.IndexFunc(set, func(k keyset.Key) bool { return bytes.Equal(k.Secret, signing) || len(signing) == 0 && k.ID == id })
	unprintable := func(r rune) bool { return r <= ' ' || r > '~' }
	if at >= 0 {
		id, signing = set[at].ID, set[at].Secret
	} else if len(id) > 64 || strings.ContainsFunc(id, unprintable) || slices.ContainsFunc(set, func(k keyset.Key) bool { return k.ID == id }) {
		id = ""
	}
	r.Current = newHMACKey(id, signing, now)
	if len(signing) == 0 {
		r.Current.secret = nil
	}
	for i, entry := range set {
		switch k := newHMACKey(entry.ID, entry.Secret, now); i {
		case at:
		case at - 1:
			r.Next = k
		default:
			k.Replaced, r.Previous = k.Created, append(r.Previous, k)
		}
	}
	return r
}

// keys lists them in the order of keys.json.
func (r *hmacRing) keys() []*hmacKey {
	return slices.DeleteFunc(slices.Concat([]*hmacKey{r.Next, r.Current}, r.Previous), func(k *hmacKey) bool { return k == nil })
}

// lost reports whether the signing key is gone: the one that the Secret itself
// describes, or the one that the status knows, if it knows one.
func (r *hmacRing) lost(known string) bool {
	return r.Current == nil || r.Current.secret == nil || r.stray != nil ||
		known != "" && known != r.Current.ID && !slices.Contains(r.FormerKeys, known)
}

// demote starts the overlap of a key that has signed.
func (r *hmacRing) demote(k *hmacKey, now time.Time) {
	k.Replaced, r.Previous, r.FormerKeys = now.UTC(), append([]*hmacKey{k}, r.Previous...), remember(r.FormerKeys, k.ID)
}

func (r *hmacRing) save(secret *draft, hash hmac.Hash) (err error) {
	var set []keyset.Key
	for _, k := range r.keys() {
		set = append(set, keyset.Key{ID: k.ID, Hash: hash, Secret: k.secret})
	}
	secret.Data[keyset.KeyFile], secret.Data[keyset.IDFile] = r.Current.secret, []byte(r.Current.ID)
	secret.Data[keyset.SetFile], err = keyset.Marshal(set)
	saveState(secret, r)
	return err
}
