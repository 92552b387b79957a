package offline

import (
	"os"
	"path"
	"sync"
	"sync/atomic"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

func TestRunsAtOnceIssueOnce(t *testing.T) {
	s := newSite(t)
	var group sync.WaitGroup
	var events atomic.Int32
	for range 4 {
		group.Go(func() {
			reports, err := s.try(root + middle + web)
			if err != nil {
				t.Error(err)
			}
			for _, report := range reports {
				events.Add(int32(len(report.Changes)))
			}
		})
	}
	group.Wait()
	if events.Load() != 3 {
		t.Errorf("%d events for 3 certificates", events.Load())
	}
	s.trusts(s.read("root/tls.crt"))
}

func TestRecoversFromACrashAtEachStep(t *testing.T) {
	staged, old := path.Join(stagingDir, "root"), path.Join(oldDir, "root")
	halfWritten := func(s *site, dir string) {
		s.must(os.MkdirAll(s.path(dir), 0o700))
		s.must(os.WriteFile(s.path(dir+"/tls.key"), []byte("another"), 0o600))
	}
	for name, crash := range map[string]func(*site){
		"while staging": func(s *site) { halfWritten(s, staged) },
		"between the renames": func(s *site) {
			halfWritten(s, staged)
			s.must(os.Mkdir(s.path(oldDir), 0o700))
			s.must(os.Rename(s.path("root"), s.path(old)))
		},
		"while deleting the old": func(s *site) { halfWritten(s, old) },
	} {
		s := newSite(t)
		s.issue(root)
		key, files := s.read("root/tls.key"), len(s.snapshot())
		crash(s)
		s.issue(root)
		if s.read("root/tls.key") != key || len(s.snapshot()) != files {
			t.Errorf("%s: the key changed, or something was left behind", name)
		}
	}
}

func TestSwapWithoutAnAtomicExchange(t *testing.T) {
	s := newSite(t)
	s.issue(root + hooks)
	key := s.read("hooks/key")
	store, err := openStore(t.Context(), s.dir, nil)
	s.must(err)
	defer store.close()
	name := types.NamespacedName{Namespace: "default", Name: "root"}
	if store.swapInTwoSteps(name, "default/absent") == nil || s.read("root/tls.key") == "" {
		t.Error("a failed swap must say so, and put the old folder back")
	}
	s.must(store.swapInTwoSteps(name, "default/hooks"))
	if s.read("root/key") != key {
		t.Error("the folder was not replaced")
	}
}

func TestLeavesAloneWhatItCannotAccountFor(t *testing.T) {
	s := newSite(t)
	s.issue(root)
	outside := t.TempDir()
	s.must(os.Symlink(outside, s.path("hooks")))
	s.refuse(hooks, "a link")
	s.must(os.Symlink(outside, s.path("../shop")))
	s.refuse(object("HMACKey", "hooks, namespace: shop", ""), "escapes")
	if entries, _ := os.ReadDir(outside); len(entries) > 0 {
		t.Error("wrote outside the directory")
	}
	for record, want := range map[string]string{`{"version": 2, "type": []}`: "upgrade Certwright", `{"vers`: "damaged"} {
		s.must(os.WriteFile(s.path("root/"+recordFile), []byte(record), 0o600))
		s.refuse(root, want)
	}
	s.must(os.Remove(s.path("root/" + recordFile)))
	s.must(os.Mkdir(s.path("root/notes"), 0o700))
	s.refuse(root, "not a plain file")
}

// version1 must never be edited: directories like it exist.
const version1 = `{
  "version": 1,
  "type": "Opaque",
  "labels": {"certwright.io/managed": "true"},
  "annotations": {"certwright.io/format": "1", "certwright.io/owner": "HMACKey/hooks"},
  "object": {
    "kind": "HMACKey", "apiVersion": "certwright.io/v1", "metadata": {"name": "hooks", "namespace": "default"},
    "spec": {"hash": "sha512"}, "status": {"secretName": "hooks", "keyID": "0123456789abcdef"}
  }
}`

func TestVersion1StaysReadable(t *testing.T) {
	s := newSite(t)
	s.must(os.MkdirAll(s.path("hooks"), 0o700))
	s.must(os.WriteFile(s.path("hooks/"+recordFile), []byte(version1), 0o600))
	s.refuse(hooks, "hash")
	s.issue(object("HMACKey", "hooks", "hash: sha512"), v1.ReasonKeyLost)
}

func FuzzRecord(f *testing.F) {
	f.Add([]byte(version1))
	f.Fuzz(func(t *testing.T, data []byte) {
		read := &folder{secret: &corev1.Secret{}}
		if read.setRecord(data) != nil {
			return
		}
		written := encodeRecord(read.secret, read.owner)
		err := read.setRecord(written)
		if err != nil {
			t.Errorf("%s cannot be written and read again: %v", data, err)
		}
	})
}
