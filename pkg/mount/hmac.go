package mount

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/pkg/hmac"
)

// ErrUnknownKey means that a key is retired, has not arrived yet, or never existed.
var ErrUnknownKey = errors.New("no key in keys.json has that ID")

// HMAC is the key ring of an HMACKey, which follows its files.
type HMAC struct{ files *follower[ring] }

type ring struct {
	signing  keyset.Key
	accepted []keyset.Key
}

// OpenHMAC follows key.id and keys.json in a directory: a mounted Secret, or a
// folder that `certwright issue` wrote. It fails if they cannot be used now.
func OpenHMAC(dir string) (*HMAC, error) {
	setPath, idPath := filepath.Join(dir, keyset.SetFile), filepath.Join(dir, keyset.IDFile)
	files, err := follow(func(contents [][]byte) (ring, error) {
		keys, err := keyset.Parse(contents[0])
		if err != nil {
			return ring{}, fmt.Errorf("%s: %w", setPath, err)
		}
		at := slices.IndexFunc(keys, func(k keyset.Key) bool { return k.ID == string(contents[1]) })
		if at < 0 {
			return ring{}, fmt.Errorf("%s names no key of %s", idPath, setPath)
		}
		return ring{keys[at], keys}, nil
	}, setPath, idPath)
	if err != nil {
		return nil, err
	}
	return &HMAC{files}, nil
}

// Sign returns the MAC of a message under the current key, and that key's ID
// to send along.
func (h *HMAC) Sign(message []byte) (keyID string, mac []byte) {
	key := h.files.current().value.signing
	mac, _ = hmac.Sum(key.Hash, key.Secret, message) // keyset.Parse admits only known hashes.
	return key.ID, mac
}

// Verify accepts a MAC made with the next key, the current one or a previous
// one. An empty keyID tries them all, for protocols that carry none. The error
// is [ErrUnknownKey] or [hmac.ErrMismatch].
func (h *HMAC) Verify(keyID string, message, mac []byte) error {
	err := ErrUnknownKey
	for _, key := range h.files.current().value.accepted {
		if keyID != "" && keyID != key.ID {
			continue
		}
		err = hmac.Verify(key.Hash, key.Secret, message, mac)
		if err == nil {
			break
		}
	}
	return err
}

// Err returns why the files as they are now cannot be used, or nil. See [TLS.Err].
func (h *HMAC) Err() error { return h.files.current().err }
