package offline

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// Each folder in testdata was written by `certwright issue`, at the time recorded
// beside it. Its keys are throwaway ones, and have never protected anything. If
// this fails, so would people's folders after an upgrade: mend the code, and
// leave the folder as it is.
func openRecorded(t *testing.T, fixture string) (_ *site, manifests string) {
	s := newSite(t)
	recorded := func(name string) string {
		data, err := os.ReadFile(filepath.Join("testdata", fixture, name))
		s.must(err)
		return string(data)
	}
	manifests = recorded("manifests.yaml")
	s.must(s.now.UnmarshalText([]byte(strings.TrimSpace(recorded("time")))))
	s.must(os.CopyFS(s.dir, os.DirFS(filepath.Join("testdata", fixture, "issued"))))
	// Git keeps no modes.
	s.must(filepath.WalkDir(s.dir, func(path string, entry fs.DirEntry, err error) error {
		s.must(err)
		if entry.IsDir() {
			return os.Chmod(path, 0o700)
		}
		return os.Chmod(path, 0o600)
	}))

	// Each folder's record holds its status, so this covers those too.
	before := s.snapshot()
	s.issue(manifests)
	if !maps.Equal(before, s.snapshot()) {
		t.Fatal("a run with nothing due wrote something")
	}
	return s, manifests
}

func TestALedgerOfFormat1StillKnowsBetter(t *testing.T) {
	s, manifests := openRecorded(t, "format-1-ledger")
	present := s.read("root/ca.crt")
	s.must(os.RemoveAll(s.path("root")))
	s.must(os.CopyFS(s.path("root"), os.DirFS("testdata/format-1-ledger/backup")))
	s.issue(manifests)
	if s.read("root/ca.crt") != present {
		t.Error("the retired root is back")
	}
}

func TestAFolderOfFormat1OpensWholeAndCarriesOn(t *testing.T) {
	s, manifests := openRecorded(t, "format-1")
	next, err := filepath.Glob(s.path("root/[0-9a-f]*.key"))
	s.must(err)
	nextRoot, oldHMAC := s.read("root/"+filepath.Base(next[0])), s.read("hooks/key.id")
	published := s.read("hooks/keys.json")
	for _, wait := range []time.Duration{2 * day, 31 * day} {
		bundle := s.read("trust/ca.crt")
		s.now = s.now.Add(wait)
		s.issue(manifests)
		s.trusts(bundle)
	}
	if s.read("root/tls.key") != nextRoot || s.read("web/ca.crt") != s.read("root/tls.crt") {
		t.Error("the root that was being published is not the only one now")
	}
	if id := s.read("hooks/key.id"); id == oldHMAC || !strings.Contains(published, id) || strings.Contains(s.read("hooks/keys.json"), oldHMAC) {
		t.Error("the HMAC key that was being published is not the only one now")
	}
}
