package plan

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"errors"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/revocation"
	"certwright.io/certwright/pkg/san"
)

// A signing key is served at /<namespace>/<authority>/<id> and one of these.
// The paths are written into certificates, so they can never change.
const (
	CRLSuffix         = ".crl"
	CertificateSuffix = ".cer"
	OCSPSuffix        = "/ocsp"
)

const defaultCRLValidity = 7 * 24 * time.Hour

func locationOf(url string, authority types.NamespacedName, id string) string {
	return strings.TrimRight(url, "/") + "/" + authority.String() + "/" + id
}

// publishRevocations keeps a CRL and an OCSP responder for every key. The next
// key has them too, so that verifiers have its CRL before it signs.
func (d *authorityDecision) publishRevocations() {
	ring, spec := d.ring, d.Spec.Revocation
	if spec == nil {
		for _, g := range ring.generations() {
			delete(ring.data, g.id()+CRLSuffix)
			delete(ring.data, g.id()+responderSuffix)
		}
		return
	}
	validity, err := parseDuration("revocation.crlValidity", spec.CRLValidity, defaultCRLValidity)
	if err != nil {
		d.failed(invalid(err))
	}
	if _, err := san.ParseURI(spec.URL); spec.URL != "" && err != nil {
		d.failed(problem(v1.ReasonInvalidSpec, "spec.revocation.url: %v", err))
	}
	if i := slices.IndexFunc(d.above, func(s *Signer) bool { return s.spec.Revocation == nil }); i >= 0 && d.Spec.Trust != nil {
		d.warn("spec.revocation: authority %s has no CRL, and nginx needs one from every CA of a chain; set spec.revocation there too", d.above[i].Name)
	}

	done := map[string]bool{}
	for _, g := range ring.generations() {
		if done[g.id()] || !g.hasKey() || !d.now.Before(g.notAfter()) {
			continue
		}
		done[g.id()] = true
		err := cmp.Or(d.refreshCRL(g, validity), d.refreshResponder(g))
		// An old key that has left its token must not make the authority unready.
		if g != ring.Active && g != ring.Next && isProblem(err) {
			d.warn("spec.revocation: the CRL of retiring serial %s cannot be refreshed: %v", g.serial(), err)
			d.wakeAt(d.now.Add(time.Minute))
			continue
		}
		d.failed(err)
	}
}

func (d *authorityDecision) refreshCRL(g *generation, validity time.Duration) error {
	if usage := g.certificate().KeyUsage; usage != 0 && usage&x509.KeyUsageCRLSign == 0 {
		d.warn("spec.revocation: serial %s has no CRL, since its key usage lacks cRLSign; only OCSP works for it", g.serial())
		return nil
	}
	name := g.id() + CRLSuffix
	old, err := revocation.ParseCRL(d.ring.data[name])
	if err == nil && old.Validity() == validity && old.Lists(d.ring.revoked) && !d.reached(old.RefreshTime()) {
		return nil
	}
	_, key, err := g.open(d.world, d.Namespace)
	if err != nil {
		return err
	}
	list, err := revocation.SignCRL(g.certificate(), key, d.ring.revoked, old, validity, d.now)
	if err != nil {
		return problem(v1.ReasonKeyUnavailable, "spec.revocation: signing a CRL: %v", err).retried()
	}
	d.ring.data[name] = list.DER
	d.wakeAt(list.RefreshTime())
	return nil
}

func (d *authorityDecision) refreshResponder(g *generation) error {
	name := g.id() + responderSuffix
	if c, _, err := parseResponder(d.ring.data[name]); err == nil && cert.IssuedBy(c, g.certificate()) &&
		(!c.NotAfter.Before(g.notAfter()) || !d.reached(issuer.RenewalTime(c, c.NotBefore, 0))) {
		return nil
	}
	ca, _, err := g.open(d.world, d.Namespace)
	if err != nil {
		return err
	}
	key, err := d.world.NewKey(keys.ECDSAP256)
	if err != nil {
		return err
	}
	template, _ := issuer.Builtin(issuer.OCSPResponder)
	subject, _ := dn.CommonName("OCSP responder " + g.id()[:16])
	c, err := ca.Issue(issuer.Request{Template: template, Subject: subject, PublicKey: key.Public()}, d.now)
	if errors.Is(err, issuer.ErrSigner) {
		return refusal(err)
	} else if err != nil {
		d.warn("spec.revocation: serial %s has no OCSP responder: %v", g.serial(), err)
		return nil
	}
	keyPEM, err := keys.PrivatePEM(key, keys.PKCS8)
	d.ring.data[name] = append(cert.PEM(c), keyPEM...)
	d.wakeAt(issuer.RenewalTime(c, c.NotBefore, 0))
	return err
}

func parseResponder(data []byte) (*x509.Certificate, crypto.Signer, error) {
	c, err := cert.Parse(data)
	if err != nil {
		return nil, nil, err
	}
	key, err := keys.ParsePrivate(data, nil)
	if err == nil && !keys.Equal(key.Public(), c.PublicKey) {
		err = errors.New("the responder's key is not its certificate's")
	}
	return c, key, err
}
