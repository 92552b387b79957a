package faults

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/big"
	"strings"
	"sync"
)

// The suite's passwords and PIN. Like every secret value, each is long enough to
// fill a window however it is spelled.
const (
	password      = "Xq7-correct-horse-battery"
	wrongPassword = "Vb2-incorrect-donkey-staple"
	pin           = "830571946208315749026481"
)

// window is how much of a spelling must appear for it to count as a leak.
const window = 16

// A transcript collects output from any number of goroutines.
type transcript struct {
	mu   sync.Mutex
	text []byte
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.text = append(t.text, p...)
	return len(p), nil
}

func (t *transcript) bytes() []byte {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text
}

// record keeps every event and status that is sent, even if it is never
// stored. The spec that travels with a status is the user's own text.
func (t *transcript) record(c call) {
	var object struct{ Status json.RawMessage }
	if json.Unmarshal(c.body, &object) == nil && object.Status != nil {
		_, _ = t.Write(object.Status)
	} else if !c.isForSecrets() {
		_, _ = t.Write(c.body)
	}
}

// secretValues returns all that must stay secret, each with where it is from.
func secretValues(history []version) map[string]string {
	all := map[string]string{password: "a password", wrongPassword: "a password", pin: "the PIN", "PRIVATE KEY-----\nM": "a key in PEM"}
	for _, v := range history {
		for _, key := range hmacKeys(v.Data["keys.json"]) {
			all[key] = "an HMAC key of " + v.name()
		}
		for file, data := range v.Data {
			for _, block := range blocks(data) {
				if strings.HasSuffix(block.Type, "PRIVATE KEY") {
					all[string(privatePart(block.Bytes))] = file + " of " + v.name()
				}
			}
		}
	}
	return all
}

// privatePart leaves out what a key has in common with others, or with its certificate.
func privatePart(der []byte) []byte {
	parsed, _ := x509.ParsePKCS8PrivateKey(der)
	switch key := parsed.(type) {
	case *ecdsa.PrivateKey:
		scalar, _ := key.Bytes()
		return scalar
	case *rsa.PrivateKey:
		return key.D.Bytes()
	}
	return der[len(der)-32:] // an encrypted one
}

// spellings returns the ways in which a log or a dump might print a value.
func spellings(value []byte) []string {
	all := []string{string(value), hex.EncodeToString(value), fmt.Sprintf("%d", value)[1:], new(big.Int).SetBytes(value).String()}
	// In the base64 of something larger, it may start at any of three offsets.
	for offset := range 3 {
		all = append(all, base64.StdEncoding.EncodeToString(value[offset:]), base64.URLEncoding.EncodeToString(value[offset:]))
	}
	return all
}

// leaks reports the secret values that are in text, each with what leads up to it.
func leaks(text []byte, secrets map[string]string) (found []string) {
	wanted := map[[window]byte]string{}
	for value, source := range secrets {
		for _, spelling := range spellings([]byte(value)) {
			wanted[[window]byte([]byte(spelling))] = source
		}
	}
	for i := 0; i+window <= len(text); i++ {
		if source, ok := wanted[[window]byte(text[i:])]; ok {
			found = append(found, fmt.Sprintf("%s, after %q", source, bytes.TrimSpace(text[max(0, i-200):i])))
		}
	}
	return found
}
