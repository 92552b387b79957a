package signing

import (
	"slices"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
)

// Lookup returns an authority as it stands under those above it, or nil if there
// is none of that name.
//
// That is what its Secret will hold once it has been reconciled. So a revocation or
// a retired root takes effect at every depth at once, and gets past an authority
// whose Secret is lost, restored or unwritable.
func Lookup(env Env, name types.NamespacedName) (*Issuer, error) { return newFinder(env).issuer(name) }

// RecordedIssuer is [Lookup] for the authority that a Secret in namespace says it was
// issued by. If that is gone and one of those above it is not, it returns a stand-in.
func RecordedIssuer(env Env, namespace, text string, above []string) (*Issuer, error) {
	return newFinder(env).recorded(namespace, append([]string{text}, above...))
}

// A finder looks each authority up once, which also ends any circle.
type finder struct {
	env  Env
	seen map[types.NamespacedName]*Issuer
}

func newFinder(env Env) finder { return finder{env: env, seen: map[types.NamespacedName]*Issuer{}} }

func (f finder) issuer(name types.NamespacedName) (*Issuer, error) {
	if ca, ok := f.seen[name]; ok {
		return ca, nil
	}
	stored, err := f.env.Issuer(name)
	f.seen[name] = stored
	if stored == nil {
		return nil, err
	}
	ca := *stored
	ca.relatives, err = f.relatives(ca.authority, ca.ring)
	if err != nil {
		return nil, err
	}

	if ca.HasCertificate() {
		ca.ring = ca.relatives.Refresh(ca.ring)
		ca.parent = ca.relatives.IssuerOf(ca.ring.Active)
		ca.setRoots(ca.ring.Roots())
	} else {
		ca.parent, err = f.shownIssuer(&ca)
		ca.setRoots(ca.passingRoots())
	}
	f.seen[name] = &ca
	return &ca, err
}

// shownIssuer goes by the status, and by the spec for one that has been renamed.
func (f finder) shownIssuer(ca *Issuer) (*Issuer, error) {
	status := &ca.authority.Status
	shown, err := f.recorded(ca.name.Namespace, append([]string{status.Issuer}, status.IssuersAbove...))
	wanted := ca.relatives.issuers[ca.relatives.wantedIssuer()]
	if wanted != nil && wanted != shown && ca.shown != nil && wanted.KnowsSignerOf(ca.shown) {
		return wanted, err
	}
	return shown, err
}

// recorded returns the first of a line of authorities, each above the one before.
func (f finder) recorded(namespace string, line []string) (*Issuer, error) {
	if len(line) == 0 {
		return nil, nil
	}
	name, ok := hierarchy.ParseIssuer(namespace, line[0])
	if !ok {
		return nil, nil
	}
	if ca, err := f.issuer(name); err != nil || ca != nil {
		return ca, err
	}
	above, err := f.recorded(namespace, line[1:min(len(line), maxLine)])
	if above == nil {
		return nil, err
	}
	standIn := &Issuer{name: name, parent: above}
	standIn.setRoots(standIn.passingRoots())
	return standIn, nil
}

// maxLine bounds the work that a forged Secret can cause.
const maxLine = 16

// Above names the authorities over this one, as an object in namespace records them.
func (ca *Issuer) Above(namespace string) []string {
	var texts []string
	for ; ca.parent != nil; ca = ca.parent {
		texts = append(texts, hierarchy.NameText(namespace, ca.parent.name))
	}
	if !ca.HasCertificate() {
		return texts
	}
	// Any that signed the last are gone, and may come back.
	for _, text := range append([]string{ca.ring.Active.Issuer}, ca.ring.Active.Above...) {
		if name, ok := hierarchy.ParseIssuer(ca.name.Namespace, text); ok && len(texts) < maxLine {
			texts = append(texts, hierarchy.NameText(namespace, name))
		}
	}
	return texts
}

// AboveIfGone is status.issuersAbove, for the result of [RecordedIssuer] and its argument.
func (ca *Issuer) AboveIfGone(above []string) []string {
	if ca != nil && ca.Exists() {
		return nil
	}
	return above[:min(len(above), maxLine)]
}

// FindRelatives is the first half of [Lookup], for the authority's own decision.
func FindRelatives(env Env, authority *v1.CertificateAuthority, ring keyring.Keyring) (Relatives, error) {
	return newFinder(env).relatives(authority, ring)
}

func (f finder) relatives(authority *v1.CertificateAuthority, ring keyring.Keyring) (Relatives, error) {
	r := Relatives{authority: authority, issuers: map[string]*Issuer{}, sources: rootSources(authority)}
	var lines [][]string
	for _, g := range slices.Concat(ring.Generations(), ring.Unrevoked) {
		lines = append(lines, append([]string{g.Issuer}, g.Above...))
	}
	for _, text := range r.namedIssuers() {
		lines = append(lines, []string{text})
	}
	for _, line := range lines {
		if r.issuers[line[0]] != nil {
			continue
		}
		ca, err := f.recorded(authority.Namespace, line)
		if err != nil {
			return r, err
		}
		if ca != nil {
			r.issuers[line[0]] = ca
		}
	}
	for i, source := range r.sources {
		if source.AuthorityRef == nil {
			continue
		}
		var err error
		r.sources[i].Authority, err = f.issuer(hierarchy.TrustedName(authority.Namespace, source.AuthorityRef))
		if err != nil {
			return r, err
		}
	}
	return r, nil
}
