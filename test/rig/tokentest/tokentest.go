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
)

// PIN is the user PIN of every token.
const PIN = "pin-271828"

// An HSM is a SoftHSM2 that lasts as long as a test.
type HSM struct {
	// Module is the path of the library, and Dir the folder of its tokens.
	Module, Dir string
	t           testing.TB
}

// New points SoftHSM2 at an empty folder, through the environment. Where it is
// not installed the test is skipped, unless CI is set.
func New(t testing.TB) *HSM {
	t.Helper()
	h := &HSM{Dir: t.TempDir(), t: t}
	for _, prefix := range []string{"/usr/lib", "/usr/lib64", "/usr/local/lib", "/opt/homebrew/lib"} {
		if found, _ := filepath.Glob(prefix + "/softhsm/libsofthsm2.so"); found != nil {
			h.Module = found[0]
		}
	}
	if _, err := exec.LookPath("softhsm2-util"); err != nil || h.Module == "" {
		if os.Getenv("CI") != "" {
			t.Fatal("CI must have SoftHSM2")
		}
		t.Skip("SoftHSM2 is not installed")
	}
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
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		h.t.Fatal(err)
	}
	file := h.file(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
	h.run("--import", file, "--token", token, "--label", label, "--id", id, "--pin", PIN)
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
