package offline

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	v1 "certwright.io/certwright/api/v1"
)

// backUp returns a function that puts a folder back as it is now.
func (s *site) backUp(name string) (restore func()) {
	backup := filepath.Join(s.TempDir(), "backup")
	s.must(os.CopyFS(backup, os.DirFS(s.path(name))))
	return func() {
		s.must(os.RemoveAll(s.path(name)))
		s.must(os.CopyFS(s.path(name), os.DirFS(backup)))
	}
}

func keyIDOf(report Report) string { return report.Object.(*v1.CertificateAuthority).Status.KeyID }

func TestRestoringOneFolderBringsNoRetiredKeyBack(t *testing.T) {
	s := newSite(t)
	s.issue(root + middle + web + hooks)
	restoreOlder := s.backUp("root")
	all := rotated + middle + web + object("HMACKey", "hooks, annotations: {certwright.io/rotate: a}", "")
	s.issue(all)
	restoreRoot, restoreHooks := s.backUp("root"), s.backUp("hooks")
	for range 2 {
		s.now = s.now.Add(31 * day)
		s.issue(all)
	}
	want := map[string]string{}
	for _, file := range []string{"root/tls.key", "root/ca.crt", "web/ca.crt", "web/tls.crt", "trust/ca.crt", "hooks/keys.json"} {
		want[file] = s.read(file)
	}

	restoreOlder()
	s.issue(all, v1.ReasonKeyLost, v1.ReasonIssuerNotReady)
	restoreRoot()
	restoreHooks()
	s.issue(all)
	for file, content := range want {
		if s.read(file) != content {
			t.Errorf("%s has gone back", file)
		}
	}
}

func TestAnOldAnnotationReplacesNoLostFolder(t *testing.T) {
	s := newSite(t)
	annotated := object("HMACKey", "hooks, annotations: {certwright.io/rotate: a}", "")
	s.issue(rotated + middle + annotated)
	s.must(os.RemoveAll(s.path("root")))
	s.must(os.RemoveAll(s.path("hooks")))
	s.issue(rotated+annotated, v1.ReasonKeyLost, v1.ReasonKeyLost)

	s.must(os.RemoveAll(filepath.Join(s.path("root"), "..", "..", ledgerDir)))
	s.issue(object("CertificateAuthority", "root, annotations: {certwright.io/rotate: a}", "requireExistingKey: true"), v1.ReasonSourceNotFound)
}

func TestATrustCopyIsASourceOfRoots(t *testing.T) {
	s := newSite(t)
	friend := object("CertificateAuthority", "friend", "additionalRoots: [{configMapRef: {name: trust}}]")
	for _, other := range []string{root, rotated} {
		s.issue(friend + other)
		if want := s.read("friend/tls.crt") + s.read("root/ca.crt"); len(s.read("friend/ca.crt")) != len(want) || !strings.Contains(s.read("friend/ca.crt"), s.read("root/tls.crt")) {
			t.Errorf("ca.crt is\n%s\nwant the roots of\n%s", s.read("friend/ca.crt"), want)
		}
	}
}

func TestAStolenRootIsTrustedOnlyByWhatIsNamed(t *testing.T) {
	s := newSite(t)
	db := object("CertificateRequest", "db", "issuerRef: {name: middle}, dnsNames: [db.test]")
	stolenID := keyIDOf(s.issue(root + middle + web + db)[0])
	stolen := s.read("root/tls.crt")
	declared := object("CertificateAuthority", "root", fmt.Sprintf("trust: {configMapName: trust}, compromisedKeys: [%q]", stolenID))

	report := s.issue(declared + middle + web)[0]
	s.trusts(s.read("root/tls.crt"))
	for _, file := range []string{"root/ca.crt", "web/ca.crt", "trust/ca.crt"} {
		if strings.Contains(s.read(file), stolen) {
			t.Errorf("%s still has the stolen root", file)
		}
	}
	rotation := report.Object.(*v1.CertificateAuthority).Status.Rotation
	if rotation == nil || rotation.WaitingFor != "CertificateRequest default/db to stop trusting the old root" {
		t.Errorf("the rotation is %+v", rotation)
	}
	report = s.issue(declared + middle + web + db)[0]
	if status := report.Object.(*v1.CertificateAuthority).Status; status.Rotation != nil || len(report.Warnings) > 0 || strings.Contains(s.read("db/ca.crt"), stolen) {
		t.Errorf("it is not over: %+v, %q", status.Rotation, report.Warnings)
	}
}

func TestWhatIsLeftBehindStaysListed(t *testing.T) {
	s := newSite(t)
	s.issue(root + middle + web)
	broken := object("CertificateRequest", "web", "issuerRef: {name: middle}, dnsNames: ['not a name']")
	for range 2 {
		s.issue(rotated+middle+broken, v1.ReasonInvalidSpec)
		s.now = s.now.Add(31 * day)
	}
	s.issue(rotated+middle+broken, v1.ReasonUntrusted)
	for manifests, reasons := range map[string][]string{rotated + middle + broken: {v1.ReasonUntrusted}, rotated: nil} {
		report := s.issue(manifests, reasons...)[0]
		blocked := report.Object.(*v1.CertificateAuthority).Status.Blocked
		if len(blocked) != 1 || blocked[0].Name != "web" || !slices.ContainsFunc(report.Warnings, func(w string) bool { return strings.Contains(w, "default/web is left behind") }) {
			t.Errorf("%v are blocked, with %q", blocked, report.Warnings)
		}
	}
	if report := s.issue(rotated + middle + web)[0]; len(report.Warnings) > 0 {
		t.Errorf("once it is mended: %q", report.Warnings)
	}
}

func TestARenamedAuthorityTakesOverItsTrustCopy(t *testing.T) {
	s := newSite(t)
	s.issue(root)
	handOver := func(name string) string {
		return fmt.Sprintf("---\n{apiVersion: v1, kind: Secret, metadata: {name: %s, annotations: {certwright.io/adopt: CertificateAuthority/renamed}}}\n", name)
	}
	renamed := func(metadata string) string {
		return object("CertificateAuthority", "renamed"+metadata, "secretName: root, trust: {configMapName: trust}")
	}
	s.issue(renamed("") + handOver("root") + handOver("trust"))
	s.issue(renamed(", annotations: {certwright.io/rotate: a}"))
	if strings.Count(s.read("trust/ca.crt"), "BEGIN") != 2 {
		t.Error("the copy lacks the next root")
	}
}
