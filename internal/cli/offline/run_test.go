package offline

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	v1 "certwright.io/certwright/api/v1"
)

func TestProgressCountsEveryStage(t *testing.T) {
	s := newSite(t)
	s.issue(root + middle)
	var got []string
	s.advanced = func(p Progress) {
		if p.Done == 1 {
			got = append(got, fmt.Sprint(p.Stage, " ", p.Pass, " ", p.Total))
		}
	}
	s.issue(root + web + object("CertificateAuthority", "other", ""))
	want := []string{"reading the directory 0 0", "checking 0 4", "issuing 1 3", "issuing 2 3", "reviewing 1 2", "recording 0 3"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestARequestOutlastsTheHandoverOfItsFolder(t *testing.T) {
	s := newSite(t)
	s.issue(root + middle + web)
	heir := object("CertificateRequest", "heir", "secretName: web, issuerRef: {name: middle}, dnsNames: [web.test], validity: 90d")
	handOver := "---\n{apiVersion: v1, kind: Secret, metadata: {name: web, annotations: {certwright.io/adopt: CertificateRequest/heir}}}\n"
	s.issue(heir+web+handOver, v1.ReasonSecretConflict)
}

func TestAFolderThatGoesDuringARunIsADeletedSecret(t *testing.T) {
	s := newSite(t)
	s.issue(root + middle + web + hooks)
	s.advanced = func(p Progress) {
		if p.Stage == Issuing && p.Pass == 1 && p.Done == 0 {
			s.must(os.RemoveAll(s.path("web")))
			s.must(os.RemoveAll(s.path("hooks")))
		}
	}
	s.issue(root+middle+web+hooks, v1.ReasonKeyLost)
	s.trusts(s.read("root/tls.crt"))
}

func TestTrustCopiesFollowARotationDespiteABadSelector(t *testing.T) {
	s := newSite(t)
	s.issue(root)
	// Only a cluster authority may have a selector, and this namespace is none.
	s.issue(object("CertificateAuthority", "root, annotations: {certwright.io/rotate: a}", "trust: {configMapName: trust, namespaceSelector: {}}"), v1.ReasonDenied)
	if bundle := s.read("trust/ca.crt"); bundle != s.read("root/ca.crt") || strings.Count(bundle, "BEGIN") != 2 {
		t.Error("the copy lacks the next root")
	}
}
