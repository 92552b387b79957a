package signing_test

import (
	"slices"
	"testing"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/cert"
)

func TestAnIssuerIsFoundByItsKey(t *testing.T) {
	for what, test := range map[string]struct {
		change func(w *world, root *authority)
		// want is the issuer's text, or empty if the issuer is gone.
		want string
	}{
		"as it was": {func(*world, *authority) {}, "root"},
		"renamed":   {func(_ *world, root *authority) { root.Name = "renamed" }, "renamed"},
		"renamed, and its name given to another": {func(w *world, root *authority) {
			root.Name = "renamed"
			w.add("pki/root", nil)
		}, "renamed"},
		"renamed, with a new key": {func(w *world, root *authority) {
			root.Name = "renamed"
			w.replaceKey(root, false)
		}, "renamed"},
		"beside another import of its key": {func(w *world, root *authority) { w.add("pki/a-twin", nil).ring = root.ring }, "root"},
		"made afresh under its name": {func(w *world, root *authority) {
			w.remove(root)
			w.add("pki/root", nil)
		}, "root"},
		"claimed by a tenant": {func(w *world, root *authority) {
			w.remove(root)
			w.add("shop/thief", nil).ring.FormerKeys = []string{root.ring.KeyID()}
		}, ""},
	} {
		t.Run(what, func(t *testing.T) {
			w := &world{}
			root := w.add("pki/root", nil)
			leaf := w.leaf(root)
			test.change(w, root)
			origin := w.originOf(leaf)
			if origin.IsGone() != (test.want == "") || !origin.IsGone() && origin.Text() != test.want {
				t.Errorf("the issuer is %q, and gone: %t", origin.Text(), origin.IsGone())
			}
		})
	}
}

func TestTheRootAnswersForADeletedIssuer(t *testing.T) {
	w := &world{}
	root := w.add("pki/root", nil)
	mid := w.add("team/mid", root)
	leaf := w.leaf(mid)
	partner := w.add("pki/partner", nil).ring.Active.Root()
	held := cert.PEM(leaf.root(), partner)
	w.remove(mid)
	root.Name = "renamed"

	origin := w.originOf(leaf)
	if !origin.IsGone() || !slices.Equal(origin.AboveIfGone(), []string{"pki/renamed"}) || origin.FlawOf(leaf.chain, leaf.lineage.Keys) != nil {
		t.Fatalf("above are %q, and the flaw is %v", origin.AboveIfGone(), origin.FlawOf(leaf.chain, leaf.lineage.Keys))
	}

	w.replaceKey(root, true)
	origin = w.originOf(leaf)
	if _, roots := origin.BundleFor(held); !slices.Equal(roots, []string{cert.Fingerprint(partner), root.ring.Active.Fingerprint()}) {
		t.Errorf("ca.crt has %q, and should have the partner's root and the new one", roots)
	}
	if flaw := origin.FlawOf(leaf.chain, leaf.lineage.Keys); flaw == nil || flaw.Reason != v1.ReasonUntrusted {
		t.Errorf("the flaw is %v", flaw)
	}

	root.ring = root.ring.WithRevoked(must(keyring.ParseRevocation(mid.ring.Active.Serial(), "", now)))
	if flaw := w.originOf(leaf).FlawOf(leaf.chain, leaf.lineage.Keys); flaw == nil || flaw.Reason != v1.ReasonRevoked {
		t.Errorf("once the issuer is revoked, the flaw is %v", flaw)
	}
}

// This test follows the rule in docs/moving.md on which roots are left out of spec.additionalRoots.
func TestWhichAdditionalRootsAreRefused(t *testing.T) {
	for what, test := range map[string]struct {
		// by is the authority whose key is replaced, and whose old root is then offered.
		by                     string
		stolen                 bool
		fromConfigMap, fromPEM bool
	}{
		"retired above":          {by: "root", fromConfigMap: true},
		"stolen above":           {by: "root", stolen: true, fromConfigMap: true, fromPEM: true},
		"retired by a partner":   {by: "partner"},
		"stolen from a partner":  {by: "partner", stolen: true, fromConfigMap: true, fromPEM: true},
		"stolen from a stranger": {by: "stranger", stolen: true},
	} {
		t.Run(what, func(t *testing.T) {
			w := &world{}
			all := map[string]*authority{}
			for _, name := range []string{"root", "partner", "stranger"} {
				all[name] = w.add("pki/"+name, nil)
			}
			all["root"].Spec.AdditionalRoots = []v1.AdditionalRoot{{AuthorityRef: &v1.AuthorityReference{Name: "partner"}}}
			old := all[test.by].ring.Active.Root()
			w.replaceKey(all[test.by], test.stolen)

			mid := w.add("pki/mid", all["root"])
			relatives := signing.FindRelatives(w, mid.CertificateAuthority, mid.ring)
			fromConfigMap := relatives.Refuses(mid.ring, signing.RootSource{}, old)
			fromPEM := relatives.Refuses(mid.ring, signing.RootSource{AdditionalRoot: v1.AdditionalRoot{PEM: string(cert.PEM(old))}}, old)
			if fromConfigMap != test.fromConfigMap || fromPEM != test.fromPEM {
				t.Errorf("refused from a ConfigMap: %t, and as pem: %t", fromConfigMap, fromPEM)
			}
		})
	}
}

func TestAuthoritiesThatTrustEachOtherHaveBothRoots(t *testing.T) {
	w := &world{}
	blue, green := w.add("pki/blue", nil), w.add("pki/green", nil)
	blue.Spec.AdditionalRoots = []v1.AdditionalRoot{{AuthorityRef: &v1.AuthorityReference{Name: "green"}}}
	green.Spec.AdditionalRoots = []v1.AdditionalRoot{{AuthorityRef: &v1.AuthorityReference{Name: "blue"}}}
	want := []string{blue.ring.Active.Fingerprint(), green.ring.Active.Fingerprint()}
	if got := signing.Lookup(w, blue.name()).Trust().Roots; !slices.Equal(got, want) {
		t.Errorf("blue trusts %q, want %q", got, want)
	}
}
