// Package tokentest makes SoftHSM2 tokens for tests.
package tokentest

import (
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"certwright.io/certwright/test/rig/needs"
)

// PIN is the user PIN of every token.
const PIN = "pin-271828"

// An HSM is a SoftHSM2 that lasts as long as a test.
type HSM struct {
	// Module is the path of the library, and Dir the folder of its tokens.
	Module, Dir string
	t           testing.TB
}

// New points SoftHSM2 at an empty folder, through the environment.
func New(t testing.TB) *HSM {
	t.Helper()
	needs.Program(t, "softhsm2-util")
	var modules []string
	for _, prefix := range []string{"/opt/homebrew/lib", "/usr/local/lib", "/usr/lib64", "/usr/lib"} {
		modules = append(modules, prefix+"/softhsm/libsofthsm2.so")
	}
	h := &HSM{Module: needs.File(t, modules...), Dir: t.TempDir(), t: t}
	t.Setenv("SOFTHSM2_CONF", h.file([]byte("directories.tokendir = "+h.Dir+"\nlog.level = ERROR\n")))
	return h
}

// Token makes a token and returns its label. Labels never repeat, because a
// process remembers the tokens of its earlier tests.
func (h *HSM) Token() string {
	h.t.Helper()
	label := rand.Text()
	h.run("--init-token", "--free", "--label", label, "--pin", PIN, "--so-pin", "officer")
	return label
}

// Import puts a key pair into a token, under an ID given in hex.
func (h *HSM) Import(token, label, id string, key crypto.Signer) {
	h.t.Helper()
	h.run("--import", h.keyFile(key), "--token", token, "--label", label, "--id", id, "--pin", PIN)
}

// ImportPrivate is Import without the public half.
func (h *HSM) ImportPrivate(token, label, id string, key crypto.Signer) {
	h.t.Helper()
	h.run("--import", h.keyFile(key), "--no-public-key", "--token", token, "--label", label, "--id", id, "--pin", PIN)
}

func (h *HSM) keyFile(key crypto.Signer) string {
	h.t.Helper()
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		h.t.Fatal(err)
	}
	return h.file(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
}

func (h *HSM) file(data []byte) string {
	h.t.Helper()
	path := filepath.Join(h.t.TempDir(), "file")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		h.t.Fatal(err)
	}
	return path
}

func (h *HSM) run(args ...string) {
	h.t.Helper()
	if out, err := exec.CommandContext(h.t.Context(), "softhsm2-util", args...).CombinedOutput(); err != nil {
		h.t.Fatalf("softhsm2-util %q: %v\n%s", args, err, out)
	}
}
