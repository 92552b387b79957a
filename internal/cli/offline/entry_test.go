package offline

import (
	"fmt"
	"os"
	"slices"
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
	s.issue(root + web)
	want := []string{"listing 0 2", "reading the directory 0 0", "checking 0 3", "issuing 1 2", "issuing 2 2", "reviewing 0 3", "recording 0 2"}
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

func TestAFolderThatGoesDuringARunEndsIt(t *testing.T) {
	s := newSite(t)
	s.issue(root + middle + web)
	s.advanced = func(p Progress) {
		if p.Stage == Issuing {
			s.must(os.RemoveAll(s.path("web")))
		}
	}
	s.refuse(root+middle+web, "web was removed or replaced during the run")
}
