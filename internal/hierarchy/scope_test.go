package hierarchy_test

import (
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

func names(texts ...string) (all []types.NamespacedName) {
	for _, text := range texts {
		all = append(all, types.NamespacedName{Namespace: "pki", Name: text})
	}
	return all
}

func authority(name string, issuers ...string) hierarchy.Node {
	return hierarchy.Node{ID: hierarchy.AuthorityID(names(name)[0]), Issuers: names(issuers...)}
}

func request(name, issuer string) hierarchy.Node {
	return hierarchy.Node{ID: hierarchy.ID{Kind: v1.KindCertificateRequest, Name: names(name)[0]}, Issuers: names(issuer)}
}

func TestWhomARotationReaches(t *testing.T) {
	partner, stranger, departed := authority("partner"), authority("stranger"), authority("departed", "other")
	partner.Trusts, stranger.Trusts, departed.Former = names("root"), names("partner"), names("root")
	refused := authority("refused", "root", "other")
	refused.MovingTo, refused.Move = names("root")[0], hierarchy.MoveRefused
	restored := authority("restored")
	restored.Unplaced = true
	graph := hierarchy.GraphOf([]hierarchy.Node{
		// The root's spec names its own intermediate, which makes a circle.
		authority("root", "mid"), authority("mid", "root"), request("web", "mid"),
		partner, request("peer", "partner"), stranger, departed,
		refused, request("stays", "refused"), restored,
	})

	for phase, want := range map[v1.Phase]string{
		v1.Publishing: "mid<root refused<root restored<root web<mid partner<root peer<partner",
		v1.Reissuing:  "mid<root refused<root restored<root web<mid departed<root",
		v1.Retiring:   "mid<root refused<root web<mid partner<root departed<root peer<partner",
	} {
		var got []string
		for _, d := range graph.Scope(hierarchy.Change{Authority: names("root")[0], Phase: phase}).Dependants {
			got = append(got, d.Name.Name+"<"+d.Through.Name)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s reaches %q, want %q", phase, got, want)
		}
	}
}
