// Package hmac computes and verifies HMACs (RFC 2104) with a hash chosen by name.
package hmac

import (
	"crypto"
	"crypto/hmac"
	"errors"
	"fmt"
	"hash"
	"strings"

	// crypto.Hash.New needs these linked in.
	_ "crypto/md5"  // For old peers; HMAC does not rest on collision resistance (RFC 6151 §2.3).
	_ "crypto/sha1" // Likewise.
	_ "crypto/sha256"
	_ "crypto/sha512"
)

// A Hash names the hash function of an HMAC.
type Hash string

// The supported hashes. MD5 and SHA1 are for peers that have no other.
const (
	MD5        Hash = "md5"
	SHA1       Hash = "sha1"
	SHA256     Hash = "sha256"
	SHA384     Hash = "sha384"
	SHA512     Hash = "sha512"
	SHA512_224 Hash = "sha512-224" //nolint:revive // Spelled as in package crypto.
	SHA512_256 Hash = "sha512-256" //nolint:revive // Spelled as in package crypto.
)

var functions = map[Hash]crypto.Hash{
	MD5: crypto.MD5, SHA1: crypto.SHA1, SHA256: crypto.SHA256, SHA384: crypto.SHA384,
	SHA512: crypto.SHA512, SHA512_224: crypto.SHA512_224, SHA512_256: crypto.SHA512_256,
}

// ErrMismatch means that a MAC is not the one for this key and message.
var ErrMismatch = errors.New("the MAC does not match the key and message")

// Supported returns every hash that this package takes.
func Supported() []Hash { return []Hash{MD5, SHA1, SHA256, SHA384, SHA512, SHA512_224, SHA512_256} }

// ParseHash reads the name of a hash in any usual spelling, such as "sha256",
// "SHA-256" or "SHA-512/224".
func ParseHash(name string) (Hash, error) {
	bare := strings.NewReplacer("-", "", "_", "", "/", "").Replace
	for _, h := range Supported() {
		if strings.EqualFold(bare(strings.TrimSpace(name)), bare(string(h))) {
			return h, nil
		}
	}
	return "", unsupported(name)
}

func unsupported(name string) error {
	return fmt.Errorf("%q is not a supported hash; use sha256, sha384, sha512, sha512-224 or sha512-256, or sha1 or md5 for an old peer", name)
}

// Size returns the length of a MAC in bytes, or 0 if h is not supported.
func (h Hash) Size() int {
	if function, ok := functions[h]; ok {
		return function.Size()
	}
	return 0
}

// A MAC is an HMAC being computed over whatever is written to it.
type MAC struct{ hash.Hash }

// New starts an HMAC over a stream.
func New(h Hash, key []byte) (*MAC, error) {
	function, ok := functions[h]
	if !ok {
		return nil, unsupported(string(h))
	}
	return &MAC{hmac.New(function.New, key)}, nil
}

// Verify returns [ErrMismatch] unless mac is the whole MAC of what has been
// written. Its timing does not reveal where they differ.
func (m *MAC) Verify(mac []byte) error {
	if !hmac.Equal(m.Sum(nil), mac) {
		return ErrMismatch
	}
	return nil
}

// Sum returns the MAC of a message.
func Sum(h Hash, key, message []byte) ([]byte, error) {
	m, err := New(h, key)
	if err != nil {
		return nil, err
	}
	m.Write(message)
	return m.Sum(nil), nil
}

// Verify is [MAC.Verify] for a message at hand.
func Verify(h Hash, key, message, mac []byte) error {
	m, err := New(h, key)
	if err != nil {
		return err
	}
	m.Write(message)
	return m.Verify(mac)
}
