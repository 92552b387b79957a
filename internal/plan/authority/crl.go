package authority

import (
	"cmp"
	"crypto/x509"
	"errors"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/revocation"
	"certwright.io/certwright/pkg/san"
)

const defaultCRLValidity = 7 * 24 * time.Hour

// publishRevocations keeps a CRL and an OCSP responder for every key. The next
// key has them too, so that verifiers have its CRL before it signs.
func publishRevocations(in input, ring keyring.Keyring, ancestors []*signing.Issuer) keyring.Keyring {
	if in.ca.Spec.Revocation == nil {
		return ring.WithoutCRLsAndResponders()
	}
	validity := checkRevocationSpec(in, ancestors)
	done := map[string]bool{}
	for _, g := range ring.Generations() {
		if done[g.ID()] || !g.HasKey() || !in.now.Before(g.NotAfter()) {
			continue
		}
		done[g.ID()] = true
		var crlErr, responderErr error
		ring, crlErr = refreshCRL(in, ring, g, validity)
		ring, responderErr = refreshResponder(in, ring, g)
		err := cmp.Or(crlErr, responderErr)
		// An old key that has left its store must not make the authority unready.
		if plan.IsProblem(err) && slices.Contains(ring.Retiring, g) {
			in.report.Warn("spec.revocation: the CRL of retiring serial %s cannot be refreshed: %v", g.Serial(), err)
			in.report.RequeueAt(in.now.Add(time.Minute))
			continue
		}
		in.report.Fail(err)
	}
	return ring
}

// checkRevocationSpec reports what is wrong with spec.revocation, and returns the
// validity for CRLs in any case.
func checkRevocationSpec(in input, ancestors []*signing.Issuer) time.Duration {
	spec := in.ca.Spec.Revocation
	validity, err := plan.ParseDuration("revocation.crlValidity", spec.CRLValidity, defaultCRLValidity)
	if err != nil {
		in.report.Fail(plan.InvalidSpec(err))
	}
	if spec.URL != "" {
		if _, err := san.ParseURI(spec.URL); err != nil {
			in.report.Fail(plan.Problemf(v1.ReasonInvalidSpec, "spec.revocation.url: %v", err))
		}
	}
	withoutCRL := slices.IndexFunc(ancestors, func(parent *signing.Issuer) bool { return parent.Spec().Revocation == nil })
	if withoutCRL >= 0 && in.ca.Spec.Trust != nil {
		in.report.Warn("spec.revocation: authority %s has no CRL, and nginx needs one from every CA of a chain; set spec.revocation there too", ancestors[withoutCRL].Name())
	}
	return validity
}

func signsCRLs(g *keyring.Generation) bool {
	usage := g.Certificate().KeyUsage
	return usage == 0 || usage&x509.KeyUsageCRLSign != 0
}

func refreshCRL(in input, ring keyring.Keyring, g *keyring.Generation, validity time.Duration) (keyring.Keyring, error) {
	if !signsCRLs(g) {
		in.report.Warn("spec.revocation: serial %s has no CRL, since its key usage lacks cRLSign; only OCSP works for it", g.Serial())
		return ring, nil
	}
	old, err := revocation.ParseCRL(ring.CRL(g.ID()))
	upToDate := err == nil && old.Validity() == validity && old.Lists(ring.Revoked)
	if upToDate && in.report.IsAhead(old.RefreshTime()) {
		return ring, nil
	}

	return signCRL(in, ring, g, ring.Revoked, validity)
}

func signCRL(in input, ring keyring.Keyring, g *keyring.Generation, entries []revocation.Entry, validity time.Duration) (keyring.Keyring, error) {
	_, key, err := g.Open(in.ctx, in.env.Keys(), in.ca.Namespace)
	if err != nil {
		return ring, err
	}
	old, _ := revocation.ParseCRL(ring.CRL(g.ID())) // Without it, the number follows the clock.
	list, err := revocation.SignCRL(g.Certificate(), key, entries, old, validity, in.now)
	if err != nil {
		return ring, plan.Problemf(v1.ReasonKeyUnavailable, "spec.revocation: signing a CRL: %v", err).WithRetry()
	}
	in.report.RequeueAt(list.RefreshTime())
	return ring.WithCRL(g, list.DER), nil
}

func refreshResponder(in input, ring keyring.Keyring, g *keyring.Generation) (keyring.Keyring, error) {
	if old, key := ring.Responder(g.ID()); key != nil && cert.IssuedBy(old, g.Certificate()) {
		if !old.NotAfter.Before(g.NotAfter()) {
			return ring, nil // No other would last longer.
		}
		if in.report.IsAhead(issuer.RenewalTime(old, old.NotBefore, 0)) {
			return ring, nil
		}
	}
	return issueResponder(in, ring, g, time.Time{})
}

// issueResponder gives a generation a new OCSP responder. The responder's certificate ends at
// notAfter or, if that is zero, has its template's validity.
func issueResponder(in input, ring keyring.Keyring, g *keyring.Generation, notAfter time.Time) (keyring.Keyring, error) {
	signer, _, err := g.Open(in.ctx, in.env.Keys(), in.ca.Namespace)
	if err != nil {
		return ring, err
	}
	key, err := in.env.NewKey(keys.ECDSAP256)
	if err != nil {
		return ring, err
	}
	// None can fail: the template is built in, the date is a certificate's, and the
	// name is short and plain.
	template, _ := issuer.Builtin(issuer.OCSPResponder)
	template, _ = template.With(issuer.Overrides{NotAfter: notAfter})
	subject, _ := dn.CommonName("OCSP responder " + g.ID()[:16])
	c, err := signer.Issue(issuer.Request{Template: template, Subject: subject, PublicKey: key.Public()}, in.now)
	switch {
	case errors.Is(err, issuer.ErrSigner):
		return ring, signing.AsProblem(err)
	case err != nil:
		in.report.Warn("spec.revocation: serial %s has no OCSP responder: %v", g.Serial(), err)
		return ring, nil
	}
	in.report.RequeueAt(issuer.RenewalTime(c, c.NotBefore, 0))
	return ring.WithResponder(g, c, key)
}
