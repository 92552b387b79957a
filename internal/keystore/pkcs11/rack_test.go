//go:build pkcs11 && cgo

package pkcs11

import (
	"crypto"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/test/rig/tokentest"
)

// A rack is testdata/rack.c in front of two tokens. Both take the same PIN and
// hold a key named root, so only the record of logins and the signature tell
// them apart.
type rack struct {
	*Module
	t      *testing.T
	folder string
	labels map[occupant]string
	// public is the key in our token.
	public crypto.PublicKey
}

// An occupant is what a slot really holds.
type occupant string

const (
	ours   occupant = "ours"
	theirs occupant = "theirs"
	broken occupant = "broken"
)

// A bay is a slot, with what its token says of itself.
type bay struct {
	holds         occupant
	label, serial string
}

func newRack(t *testing.T, bays ...bay) *rack {
	t.Helper()
	hsm := tokentest.New(t)
	r := &rack{t: t, folder: t.TempDir(), labels: map[occupant]string{ours: hsm.Token(), theirs: hsm.Token(), broken: "none"}}
	_, r.public = newKey(t, hsm, r.labels[ours], "01", keys.ECDSAP256)
	newKey(t, hsm, r.labels[theirs], "01", keys.ECDSAP256)
	r.write("slots", bays)
	r.write("logins", nil)

	path := filepath.Join(r.folder, "rack.so")
	headers := output(t, "go", "list", "-m", "-f", "{{.Dir}}", "github.com/miekg/pkcs11")
	compiler := strings.Fields(output(t, "go", "env", "CC"))
	output(t, append(compiler, "-shared", "-fPIC", "-I", headers, "-o", path,
		fmt.Sprintf("-DSOFTHSM=%q", hsm.Module), fmt.Sprintf("-DFOLDER=%q", r.folder), "testdata/rack.c", "-ldl")...)
	r.Module = New(path)

	// SoftHSM can be started only once at a time, by either path.
	libraryAt(hsm.Module).unload()
	t.Cleanup(libraryAt(path).unload)
	return r
}

func output(t *testing.T, command ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Stderr = t.Output()
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%q: %v", command, err)
	}
	return strings.TrimSpace(string(out))
}

func (r *rack) write(file string, bays []bay) {
	r.t.Helper()
	var text []byte
	for _, b := range bays {
		text = fmt.Appendf(text, "%s,%s,%s\n", r.labels[b.holds], b.label, b.serial)
	}
	if err := os.WriteFile(filepath.Join(r.folder, file), text, 0o600); err != nil {
		r.t.Fatal(err)
	}
}

// expectLogins checks which tokens have been sent a PIN so far, in order.
func (r *rack) expectLogins(want ...occupant) {
	r.t.Helper()
	record, err := os.ReadFile(filepath.Join(r.folder, "logins"))
	if err != nil {
		r.t.Fatal(err)
	}
	occupants := map[string]occupant{r.labels[ours]: ours, r.labels[theirs]: theirs}
	var got []occupant
	for label := range strings.FieldsSeq(string(record)) {
		got = append(got, occupants[label])
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("a PIN went to %v, want %v", got, want)
	}
}

// expectOurKey checks that the key root, in the token so named, is ours.
func (r *rack) expectOurKey(token string) {
	r.t.Helper()
	key, err := r.Key("pkcs11:object=root;"+token, pin)
	if err == nil {
		err = signs(key, r.public)
	}
	if err != nil {
		r.t.Errorf("%s: %v", token, err)
	}
}

func (r *rack) expectRefusal(token string, pin []byte, says string) {
	r.t.Helper()
	_, err := r.Key("pkcs11:object=root;"+token, pin)
	if err == nil || !strings.Contains(err.Error(), says) {
		r.t.Errorf("%s: got %v, want %q", token, err, says)
	}
}
