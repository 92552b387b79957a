package signing_test

import (
	"context"
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

var now = time.Date(2030, time.March, 1, 12, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// An authority is an object with its keyring.
type authority struct {
	*v1.CertificateAuthority
	ring keyring.Keyring
}

func (a *authority) name() types.NamespacedName {
	return types.NamespacedName{Namespace: a.Namespace, Name: a.Name}
}

func (a *authority) ref() *v1.IssuerReference {
	return &v1.IssuerReference{Namespace: a.Namespace, Name: v1.ObjectName(a.Name)}
}

// A world is some authorities, and the [signing.Env] that they make.
type world struct{ authorities []*authority }

// add makes an authority "<namespace>/<name>", which is a root if it has no parent.
func (w *world) add(text string, parent *authority) *authority {
	name, _ := hierarchy.ParseIssuer("", text)
	a := &authority{CertificateAuthority: &v1.CertificateAuthority{}, ring: keyring.Load(map[string][]byte{})}
	a.Namespace, a.Name = name.Namespace, name.Name
	if parent != nil {
		a.Spec.IssuerRef = parent.ref()
	}
	a.ring.Active = w.newGeneration(a)
	w.authorities = append(w.authorities, a)
	return a
}

func (w *world) newGeneration(a *authority) *keyring.Generation {
	spec := signing.Spec{Namespace: a.Namespace, IssuerRef: a.Spec.IssuerRef, Template: issuer.RootCA, Approved: true}
	if spec.IssuerRef != nil {
		spec.Template = issuer.CA
	}
	spec.Request.Subject = must(dn.CommonName(a.Name))
	key := must(keys.Generate(keys.ECDSAP256))
	held := w.sign(spec, key)
	g := must(keyring.NewGeneration(held.chain, key, keystore.Location{}, now))
	g.Issuer, g.Above = held.lineage.Names[0], held.lineage.Names[1:]
	return g
}

// replaceKey gives an authority a new key, and retires the old one at once.
func (w *world) replaceKey(a *authority, stolen bool) {
	a.ring.RetiredKeys = a.ring.RetiredKeys.Retire([]string{a.ring.KeyID()}, nil, stolen)
	a.ring.Active = w.newGeneration(a)
}

func (w *world) remove(a *authority) {
	w.authorities = slices.DeleteFunc(w.authorities, func(other *authority) bool { return other == a })
}

// A certificate is a chain, with what its holder remembers of the issuers.
type certificate struct {
	chain   []*x509.Certificate
	lineage hierarchy.Lineage
}

func (c certificate) root() *x509.Certificate { return c.chain[len(c.chain)-1] }

func (w *world) prepare(spec signing.Spec) (*signing.Prepared, error) {
	return signing.Prepare(spec, w, now, plan.NewReport(now, dependants.Counts{}))
}

func (w *world) sign(spec signing.Spec, key crypto.Signer) certificate {
	prepared := must(w.prepare(spec))
	c, _, err := prepared.Sign(context.Background(), key, nil, now)
	held := certificate{[]*x509.Certificate{must(c, err)}, hierarchy.Lineage{Namespace: spec.Namespace, Names: []string{prepared.Origin().Text()}}}
	if ca := prepared.Issuer(); ca != nil {
		held.chain = append(held.chain, ca.Chain()...)
		held.lineage.Names = append(held.lineage.Names, ca.Above(spec.Namespace)...)
	}
	held.lineage.Keys = plan.SignerKeys(held.chain...)
	return held
}

func leafSpec(namespace string, a *authority) signing.Spec {
	return signing.Spec{Namespace: namespace, IssuerRef: a.ref(), Template: issuer.Server, Request: issuer.Request{Names: san.Names{DNS: []string{"web.shop.svc"}}}}
}

func (w *world) leaf(a *authority) certificate {
	return w.sign(leafSpec(a.Namespace, a), must(keys.Generate(keys.ECDSAP256)))
}

func (w *world) originOf(c certificate) signing.Origin { return signing.FindOrigin(w, c.lineage) }

func (w *world) Issuer(name types.NamespacedName) *signing.Issuer {
	for _, a := range w.authorities {
		if a.name() == name {
			secret := must(keyring.Claim(a.CertificateAuthority, nil))
			a.ring.Save(secret)
			return signing.NewIssuer(a.CertificateAuthority, secret.Finish()).WithKeys(keystore.Opener{Stores: keystore.Stores{keystore.Secret{}}})
		}
	}
	return nil
}

func (w *world) AuthoritiesIn(namespace string) (names []types.NamespacedName) {
	for _, a := range w.authorities {
		if a.Namespace == namespace {
			names = append(names, a.name())
		}
	}
	return names
}

func (*world) NamespaceLabels(string) labels.Set { return labels.Set{} }
