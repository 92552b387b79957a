package offline

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/keystore/stores"
)

const day = 24 * time.Hour

func object(kind, metadata, spec string) string {
	return fmt.Sprintf("---\n{apiVersion: certwright.io/v1, kind: %s, metadata: {name: %s}, spec: {%s}}\n", kind, metadata, spec)
}

var (
	root    = object("CertificateAuthority", "root", "trust: {configMapName: trust}")
	rotated = object("CertificateAuthority", "root, annotations: {certwright.io/rotate: a}", "trust: {configMapName: trust}")
	middle  = object("CertificateAuthority", "middle", "issuerRef: {name: root}")
	web     = object("CertificateRequest", "web", "issuerRef: {name: middle}, dnsNames: [web.test], validity: 90d")
	hooks   = object("HMACKey", "hooks", "")
)

// A site is a directory with a clock of its own.
type site struct {
	*testing.T
	dir string
	now time.Time
	// advanced may be nil.
	advanced func(Progress)
}

func newSite(t *testing.T) *site {
	return &site{T: t, dir: filepath.Join(t.TempDir(), "out"), now: time.Now()}
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) try(manifests string) ([]Report, error) {
	set := manifest.Set{}
	if err := set.Read(s.Context(), "test", []byte(manifests), "default"); err != nil {
		return nil, err
	}
	return Issue(s.Context(), &set, Options{Dir: s.dir, KeyStores: stores.All(stores.Options{}), Now: func() time.Time { return s.now }, Advanced: s.advanced})
}

// issue expects the reasons given, in order, from the objects that are not ready.
func (s *site) issue(manifests string, reasons ...string) []Report {
	s.Helper()
	reports, err := s.try(manifests)
	s.must(err)
	var got, messages []string
	for _, report := range reports {
		if p := report.Problem; p != nil {
			got, messages = append(got, p.Reason), append(messages, p.Message)
		}
	}
	if fmt.Sprint(got) != fmt.Sprint(reasons) {
		s.Fatalf("got %v, want %v: %q", got, reasons, messages)
	}
	return reports
}

func (s *site) refuse(manifests, want string) {
	s.Helper()
	if _, err := s.try(manifests); err == nil || !strings.Contains(err.Error(), want) {
		s.Errorf("got %v, want %q", err, want)
	}
}

func (s *site) path(name string) string { return filepath.Join(s.dir, "default", name) }

func (s *site) read(name string) string {
	s.Helper()
	data, err := os.ReadFile(s.path(name))
	s.must(err)
	return string(data)
}

// snapshot returns each file's time and content, and checks every mode.
func (s *site) snapshot() map[string]string {
	s.Helper()
	files := map[string]string{}
	s.must(filepath.Walk(s.dir, func(path string, info fs.FileInfo, err error) error {
		s.must(err)
		if info.Mode() != 0o600 && info.Mode() != fs.ModeDir|0o700 {
			s.Errorf("%s has mode %v", path, info.Mode())
		}
		data, _ := os.ReadFile(path)
		files[path] = info.ModTime().String() + string(data)
		return nil
	}))
	return files
}

// trusts checks that web's present key and chain would pass with a bundle.
func (s *site) trusts(bundle string) {
	s.Helper()
	pair, err := tls.LoadX509KeyPair(s.path("web/tls.crt"), s.path("web/tls.key"))
	s.must(err)
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), CurrentTime: s.now}
	options.Roots.AppendCertsFromPEM([]byte(bundle))
	options.Intermediates.AppendCertsFromPEM([]byte(s.read("web/tls.crt")))
	_, err = pair.Leaf.Verify(options)
	s.must(err)
}

func TestRunningAgainChangesOnlyWhatIsDue(t *testing.T) {
	s := newSite(t)
	s.issue(web + hooks + middle + root)
	before, leaf, authority := s.snapshot(), s.read("web/tls.key"), s.read("middle/tls.key")
	s.now = s.now.Add(30 * day)
	s.issue(root + middle + hooks + web)
	if !maps.Equal(before, s.snapshot()) {
		t.Error("a run with nothing due wrote something")
	}
	s.now = s.now.Add(50 * day)
	// The authorities are known from the earlier runs.
	s.issue(web)
	if s.read("web/tls.key") == leaf || s.read("middle/tls.key") != authority {
		t.Error("the leaf, and only the leaf, was due")
	}
	s.trusts(s.read("root/tls.crt"))
}

func TestRootRotationAdvancesAcrossRuns(t *testing.T) {
	s := newSite(t)
	s.issue(root + middle + web)
	old := s.read("root/tls.crt")
	for i, step := range []struct {
		after               time.Duration
		manifests           string
		waitingFor, warning string
		roots               int
	}{
		{0, rotated + middle, "dependants to learn of the next certificate", "waits for CertificateRequest default/web", 1},
		{9 * day, rotated + middle, "dependants to learn of the next certificate", "waits for", 1},
		{0, rotated + middle + web, "propagation", "", 2},
		{day - time.Minute, rotated, "propagation", "", 2},
		{time.Minute, rotated + middle, "dependants to be reissued", "waits for", 2},
		{31 * day, rotated + middle + web, "overlap", "", 2},
		{30 * day, rotated + middle + web, "", "", 1},
	} {
		// A peer may still have the bundle from before this run.
		stale := s.read("trust/ca.crt")
		s.now = s.now.Add(step.after)
		report := s.issue(step.manifests)[0]
		s.trusts(stale)
		s.trusts(s.read("trust/ca.crt"))
		waitingFor, warnings := "", strings.Join(report.Warnings, "; ")
		if rotation := report.Object.(*v1.CertificateAuthority).Status.Rotation; rotation != nil {
			waitingFor = rotation.WaitingFor
		}
		if roots := strings.Count(s.read("web/ca.crt"), "BEGIN"); waitingFor != step.waitingFor || roots != step.roots ||
			!strings.Contains(warnings, step.warning) || step.warning == "" && warnings != "" {
			t.Fatalf("step %d: waiting for %q with %d roots and warnings %q", i, waitingFor, roots, warnings)
		}
	}
	if strings.Contains(s.read("web/ca.crt"), old) {
		t.Error("the old root is still trusted")
	}
}

func TestARotationWaitsForAnIntermediateWhoseCertificateIsDamaged(t *testing.T) {
	s := newSite(t)
	s.issue(root + middle + web)
	s.must(os.WriteFile(s.path("middle/tls.crt"), []byte("damaged"), 0o600))
	warnings := strings.Join(s.issue(rotated)[0].Warnings, "; ")
	for _, name := range []string{"CertificateAuthority default/middle", "CertificateRequest default/web"} {
		if !strings.Contains(warnings, "waits for "+name) {
			t.Errorf("%s is not waited for: %q", name, warnings)
		}
	}
}

func TestLostKeysAreReplacedOnlyOnRequest(t *testing.T) {
	for _, lost := range []string{"root/tls.key", "root"} {
		s := newSite(t)
		s.issue(root + middle + web + hooks)
		s.must(os.RemoveAll(s.path(lost)))
		s.must(os.Remove(s.path("hooks/key")))
		s.must(os.Remove(s.path("hooks/keys.json")))
		for range 2 {
			s.issue(root+hooks, v1.ReasonKeyLost, v1.ReasonKeyLost)
		}
		s.issue(rotated + middle + web)
	}
}

func TestForeignFoldersAreAdoptedOnlyOnRequest(t *testing.T) {
	s := newSite(t)
	s.issue(root)
	key := s.read("root/tls.key")
	s.must(os.Remove(s.path("root/state.json")))
	s.must(os.Remove(s.path("root/" + recordFile)))
	before := s.snapshot()
	s.issue(root, v1.ReasonSecretConflict)
	if !maps.Equal(before, s.snapshot()) {
		t.Error("someone else's folder was written")
	}
	s.issue(root + "---\n{apiVersion: v1, kind: Secret, metadata: {name: root, annotations: {certwright.io/adopt: CertificateAuthority/root}}}")
	s.issue(root+object("HMACKey", "root", ""), v1.ReasonSecretConflict)
	if s.read("root/tls.key") != key {
		t.Error("the key was replaced")
	}
}

func TestImmutableFieldsStaySo(t *testing.T) {
	s := newSite(t)
	s.issue(root + hooks)
	s.refuse(object("CertificateAuthority", "root", "secretName: other"), "secretName cannot change")
	s.refuse(object("HMACKey", "hooks", "hash: sha512"), "hash")
}

func TestPolicySeesNamespaceLabels(t *testing.T) {
	s := newSite(t)
	manifests := object("CertificateAuthority", "root", "policy: [{namespaceSelector: {matchLabels: {pki: ok}}, dnsNames: [a.test]}]") +
		object("CertificateRequest", "a, namespace: shop", "issuerRef: {name: root, namespace: default}, dnsNames: [a.test]")
	s.issue(manifests, v1.ReasonDenied)
	s.issue(manifests + "---\n{apiVersion: v1, kind: Namespace, metadata: {name: shop, labels: {pki: ok}}}")
}
