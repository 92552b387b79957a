package request

import (
	"crypto/x509"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

// This file is what a request has from the authority that signed its certificate,
// which need not be the one in its spec.

// findOrigin finds the authorities that answer for the leaf's certificate.
func findOrigin(in input, held leaf) leaf {
	lineage := hierarchy.Lineage{
		Namespace: in.request.Namespace,
		Names:     append([]string{held.Issuer}, held.Above...),
		Keys:      plan.SignerKeys(held.lastCertificate(in.request)),
		Hints:     []string{in.issuerText(), in.request.Status.Issuer},
	}
	held.origin = signing.FindOrigin(in.env, lineage)
	if held.origin.IsGone() && held.certificate != nil {
		// Only now are the intermediates worth parsing, for the keys of the authorities above.
		chain, _, _ := storedChain(held, in.stored)
		lineage.Keys = plan.SignerKeys(chain...)
		held.origin = signing.FindOrigin(in.env, lineage)
	}
	return held
}

// lastCertificate returns the Secret's certificate, or else the status's, or else nil.
func (l leaf) lastCertificate(request *v1.CertificateRequest) *x509.Certificate {
	if l.certificate != nil {
		return l.certificate
	}
	c, _ := cert.Parse([]byte(request.Status.Certificate))
	return c
}

// checkRevocation finds the leaf on its issuer's list, if it is there.
func checkRevocation(in input, held leaf) leaf {
	c := held.lastCertificate(in.request) // Deleting the Secret must not launder a compromised key.
	if c == nil {
		return held
	}
	held.revoked = held.origin.RevocationOf(c)
	if held.revoked != nil && held.revoked.Reason == revocation.KeyCompromise {
		held.retired = held.retired.WithStolen(plan.KeyID(c.PublicKey))
	}
	return held
}

// writeChain brings tls.crt and ca.crt up to date, even when the request is denied
// or its certificate is damaged: a workload must go on recognising its peers.
func writeChain(held leaf, data map[string][]byte) dependants.Trust {
	ca, hasRoots := held.origin.Nearest(), len(data[managed.BundleKey]) > 0
	if held.isSelfSigned() {
		data[managed.CertificateKey] = cert.PEM(held.certificate)
		data[managed.BundleKey] = cert.PEM(held.ownRoots()...)
	}
	if ca == nil || held.certificate == nil && !hasRoots {
		return dependants.Trust{}
	}
	bundle, roots := held.origin.BundleFor(data[managed.BundleKey])
	if len(bundle) > 0 {
		data[managed.BundleKey] = bundle
	}
	if !held.isCurrent() {
		return dependants.Trust{Roots: roots}
	}
	data[managed.CertificateKey] = append(cert.PEM(held.certificate), ca.Intermediates()...)
	return ca.Trust()
}

// isCurrent reports whether the leaf is under its issuer's present certificate.
func (l leaf) isCurrent() bool {
	return l.certificate != nil && !l.unrecorded && l.origin.Signs(l.Parent)
}

// isSelfSigned reports whether the leaf is recorded as its own root.
func (l leaf) isSelfSigned() bool {
	return l.certificate != nil && !l.unrecorded && l.Issuer == hierarchy.SelfSigned
}

// checkValidity reports what is wrong with the certificate that the Secret holds,
// and returns whether all is well.
func checkValidity(in input, held leaf, data map[string][]byte) bool {
	c := held.certificate
	chain, complete := held.chain(data)
	signing.WarnOfLeaf(chain, in.report)
	var flaw *plan.Flaw
	end := c.NotAfter
	switch {
	case held.revoked != nil:
		flaw = plan.Flawf(v1.ReasonRevoked, "serial %s was revoked (%s)", cert.FormatSerial(c.SerialNumber), held.revoked.Reason)
	case held.Superseded:
		flaw = plan.Flawf(v1.ReasonUntrusted, "the Secret was put back to before its key was replaced")
	case held.isCurrent():
		flaw = held.origin.Issuer().Flaw()
	case held.Issuer != hierarchy.SelfSigned:
		flaw, end = checkOldChain(held, chain, complete)
	}
	return in.report.CheckStored(flaw, end)
}

// chain returns as much of the leaf's chain as is known, and whether that ends in a trusted root.
func (l leaf) chain(data map[string][]byte) (chain []*x509.Certificate, complete bool) {
	switch {
	case l.isCurrent():
		return append([]*x509.Certificate{l.certificate}, l.origin.Issuer().Chain()...), true
	case l.isSelfSigned():
		return []*x509.Certificate{l.certificate}, true
	}
	chain, _, complete = storedChain(l, data)
	return chain, complete
}

// checkOldChain returns the flaw, if any, of a chain that is not under the issuer's present
// certificate. It also returns when the chain ends.
func checkOldChain(held leaf, chain []*x509.Certificate, complete bool) (*plan.Flaw, time.Time) {
	end := slices.MinFunc(chain, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter
	if flaw := held.origin.FlawOf(chain, plan.SignerKeys(chain...)); flaw != nil {
		return flaw, end
	}
	if !complete {
		return plan.Flawf(v1.ReasonUntrusted, "serial %s leads to no root in ca.crt", cert.FormatSerial(held.certificate.SerialNumber)), end
	}
	return nil, end
}

// storedChain returns as much of the leaf's chain as a Secret has, and its ca.crt.
func storedChain(held leaf, data map[string][]byte) (chain, roots []*x509.Certificate, complete bool) {
	// What is damaged is missing from the result.
	own, _ := cert.ParseAll(data[managed.CertificateKey])
	roots, _ = cert.ParseAll(data[managed.BundleKey])
	chain, err := cert.Chain(held.certificate, slices.Concat(own, roots))
	return chain, roots, err == nil && slices.ContainsFunc(roots, chain[len(chain)-1].Equal)
}

// breaksTrust reports whether a new certificate takes the leaf to another root,
// which its present peers do not trust or which does not trust them.
func breaksTrust(in input, held leaf, prepared *signing.Prepared) bool {
	if held.origin.Text() == in.issuerText() && !held.unrecorded {
		return false
	}
	from, known := presentSide(in, held)
	if ca := prepared.Issuer(); known && ca != nil {
		return !from.Meets(ca.Side())
	}
	return known && held.Issuer != hierarchy.SelfSigned
}

// presentSide returns the root that the leaf is under now, and the roots that it trusts. It
// reports false if neither the Secret nor the issuer can tell.
func presentSide(in input, held leaf) (signing.Side, bool) {
	if held.certificate != nil {
		if chain, roots, complete := storedChain(held, in.stored); complete {
			side := signing.Side{Trusted: roots, Root: chain[len(chain)-1]}
			if !held.unrecorded {
				side.Origin = held.origin
			}
			return side, true
		}
	}
	if ca := held.origin.Issuer(); ca != nil && ca.HasCertificate() && !held.unrecorded {
		return ca.Side(), true
	}
	return signing.Side{}, false
}

// moveWarningPeriod is long enough to be seen by whoever looks into failed handshakes.
const moveWarningPeriod = 24 * time.Hour

func warnOfMove(in input, held leaf) {
	if held.BreaksTrust && in.report.IsAhead(held.Issued.Add(moveWarningPeriod)) {
		in.report.Warn("spec.issuerRef: it has moved to another root, and the two do not trust each other, so handshakes with those left under the old one fail; have each root list the other in spec.additionalRoots")
	}
}
