// Package keyset is the format of an HMACKey's Secret, for the operator that
// writes it and the workloads that read it.
package keyset

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/go-jose/go-jose/v4"

	"certwright.io/certwright/pkg/hmac"
)

// The Secret's data keys, which are file names once it is mounted.
const (
	KeyFile = "key"
	IDFile  = "key.id"
	SetFile = "keys.json"
)

// algorithms are JWK "alg" values. RFC 7518 §3.1 has the first three, and
// WebCrypto HS1; the rest follow their pattern.
var algorithms = map[hmac.Hash]string{
	"sha256": "HS256", "sha384": "HS384", "sha512": "HS512",
	"sha1": "HS1", "sha512-224": "HS512/224", "sha512-256": "HS512/256", "md5": "HMD5",
}

// A Key is one entry of the set.
type Key struct {
	ID     string
	Hash   hmac.Hash
	Secret []byte
}

func (k Key) complete() bool { return k.ID != "" && algorithms[k.Hash] != "" && len(k.Secret) > 0 }

// Marshal writes the keys as a JWK set (RFC 7517 §5). It refuses a set that
// [Parse] would, since one bad entry makes every key unreadable.
func Marshal(keys []Key) ([]byte, error) {
	if len(keys) == 0 {
		return nil, errors.New("a key set needs at least one key")
	}
	var set jose.JSONWebKeySet
	for i, k := range keys {
		if !k.complete() {
			return nil, fmt.Errorf("key %d needs an ID, a known hash and a secret", i)
		}
		set.Keys = append(set.Keys, jose.JSONWebKey{Key: k.Secret, KeyID: k.ID, Algorithm: algorithms[k.Hash], Use: "sig"})
	}
	return json.Marshal(set)
}

// Parse reads what [Marshal] wrote. Its errors quote nothing from the input.
func Parse(data []byte) ([]Key, error) {
	var set jose.JSONWebKeySet
	if json.Unmarshal(data, &set) != nil || len(set.Keys) == 0 {
		return nil, errors.New("not a JWK set with keys in it")
	}
	keys := make([]Key, len(set.Keys))
	for i, jwk := range set.Keys {
		keys[i].ID = jwk.KeyID
		keys[i].Secret, _ = jwk.Key.([]byte)
		for hash, name := range algorithms {
			if name == jwk.Algorithm {
				keys[i].Hash = hash
			}
		}
		if !keys[i].complete() {
			return nil, fmt.Errorf("entry %d is not an HMAC key with a kid and a known alg", i)
		}
	}
	return keys, nil
}
