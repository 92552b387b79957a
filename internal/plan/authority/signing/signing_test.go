package signing_test

import (
	"crypto/x509"
	"errors"
	"strings"
	"testing"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/keys"
)

func TestPrepareRefuses(t *testing.T) {
	for what, test := range map[string]struct {
		edit         func(*world, *authority, *signing.Spec)
		reason, says string
	}{
		"a missing issuer":    {func(w *world, a *authority, _ *signing.Spec) { w.remove(a) }, v1.ReasonIssuerNotFound, "spec.issuerRef"},
		"an unknown template": {func(_ *world, _ *authority, s *signing.Spec) { s.Template = "serve" }, v1.ReasonInvalidSpec, "spec.template"},
		"a bad time":          {func(_ *world, _ *authority, s *signing.Spec) { s.Overrides.NotAfter = "2031-01-01 10:00" }, v1.ReasonInvalidSpec, "no time zone"},
		"another namespace":   {func(_ *world, _ *authority, s *signing.Spec) { s.Namespace = "shop" }, v1.ReasonDenied, "namespace shop"},
		"a name outside the policy": {func(_ *world, a *authority, s *signing.Spec) {
			s.Namespace, a.Spec.Policy = "shop", []v1.PolicyEntry{{Namespaces: []string{"shop"}, DNSNames: []string{"db.shop.svc"}}}
		}, v1.ReasonDenied, "web.shop.svc"},
		"a stolen key": {func(_ *world, a *authority, _ *signing.Spec) {
			a.Spec.CompromisedKeys = []string{a.ring.KeyID()}
		}, v1.ReasonIssuerNotReady, "was stolen"},
		"a revoked issuer": {func(w *world, a *authority, _ *signing.Spec) {
			root := w.authorities[0]
			root.ring = root.ring.WithRevoked(must(keyring.ParseRevocation(a.ring.Active.Serial(), "", now)))
		}, v1.ReasonIssuerNotReady, "was revoked"},
		"an issuer under a retired root": {func(w *world, _ *authority, _ *signing.Spec) {
			w.replaceKey(w.authorities[0], false)
		}, v1.ReasonIssuerNotReady, "has retired"},
	} {
		t.Run(what, func(t *testing.T) {
			w := &world{}
			mid := w.add("pki/mid", w.add("pki/root", nil))
			spec := leafSpec("pki", mid)
			must(w.prepare(spec))
			test.edit(w, mid, &spec)
			_, err := w.prepare(spec)
			if p, ok := errors.AsType[*plan.Problem](err); !ok || p.Reason != test.reason || !strings.Contains(p.Message, test.says) {
				t.Errorf("got %#v, want %s with %q", err, test.reason, test.says)
			}
		})
	}
}

func TestWhatIsSignedVerifiesWithTheBundle(t *testing.T) {
	w := &world{}
	leaf := w.leaf(w.add("pki/mid", w.add("pki/root", nil)))
	origin := w.originOf(leaf)
	bundle, _ := origin.BundleFor(nil)
	options := x509.VerifyOptions{DNSName: "web.shop.svc", Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), CurrentTime: now}
	options.Roots.AppendCertsFromPEM(bundle)
	options.Intermediates.AppendCertsFromPEM(origin.Issuer().Intermediates())
	if _, err := leaf.chain[0].Verify(options); err != nil {
		t.Error(err)
	}
}

func TestAFixedSerialIsUsedOnce(t *testing.T) {
	w := &world{}
	spec := leafSpec("pki", w.add("pki/root", nil))
	spec.Overrides.Serial = &v1.Serial{Value: "2a"}
	prepared, key := must(w.prepare(spec)), must(keys.Generate(keys.ECDSAP256))
	first, used, err := prepared.Sign(t.Context(), key, nil, now)
	if must(first, err).SerialNumber.Int64() != 42 {
		t.Errorf("the first serial is %v", first.SerialNumber)
	}
	second, _, err := prepared.Sign(t.Context(), key, used, now)
	if must(second, err).SerialNumber.Cmp(first.SerialNumber) == 0 {
		t.Error("the serial was used twice")
	}
}

func TestTheInputsIgnoreTheOrderOfNames(t *testing.T) {
	w := &world{}
	spec := leafSpec("pki", w.add("pki/root", nil))
	inputs := func(names ...string) string {
		spec.Request.Names.DNS = names
		return must(w.prepare(spec)).Inputs("")
	}
	if inputs("a.test", "b.test") != inputs("b.test", "a.test") || inputs("a.test") == inputs("b.test") {
		t.Error("the digest does not follow the set of names")
	}
}
