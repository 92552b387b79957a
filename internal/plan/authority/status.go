package authority

import (
	"fmt"
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
)

// conclude returns the Secret, with the status that describes it.
func conclude(in input, secret *managed.Draft, ring keyring.Keyring, chosen choice, progress v1.RotationStatus) (Result, error) {
	outcome := plan.Outcome{Secret: secret.Finish()}
	status := v1.CertificateAuthorityStatus{
		KeyID: ring.KeyID(), RetiredKeys: ring.RetiredKeys,
		Revoked: int32(len(ring.Revoked)), UnlistedRevocations: unlistedRevocations(in, ring),
	}
	if active := ring.Active; active != nil {
		warnOfChains(in, ring)
		warnOfLostIssuer(in, active)
		sound := in.report.CheckStored(active.WhyNot(), active.NotAfter())
		outcome.Dependant = asDependant(in, ring, sound, chosen.deferred)
		outcome.Summary = fmt.Sprintf("Secret %s holds the CA %s, valid until %s", in.secretName, cert.Subject(active.Certificate()), plan.Timestamp(active.NotAfter()))
		status.CertificateStatus = plan.CertificateStatus(active.Certificate(), active.Issuer, chosen.renewal)
		status.IssuersAbove = in.relatives.IssuerOf(active).AboveIfGone(active.Above)
		status.TrustedRoots = outcome.Dependant.Roots
		status.FormerIssuers = formerIssuers(in, ring)
	} else {
		outcome.Dependant = dependants.Certificate{Empty: true}
		status.Issuer = in.issuerText()
	}
	status.Status = ring.Status(in.secretName, in.report.Warnings())
	status.UsedSerials = ring.UsedSerials
	if ring.Pending != nil {
		status.CSR = ring.Pending.CSR
	}
	if progress.Phase == "" && chosen.awaitsSuccessor {
		progress.WaitingFor = "a certificate for status.csr"
	}
	if progress != (v1.RotationStatus{}) {
		status.Rotation = &progress
	}
	ifRefused := in.ca.Status
	if stored := ring.AsStored(); stored.Active != nil {
		ifRefused.Issuer = stored.Active.Issuer
		ifRefused.IssuersAbove = in.relatives.IssuerOf(stored.Active).AboveIfGone(stored.Active.Above)
		ifRefused.FormerIssuers = formerIssuers(in, stored)
	}
	return plan.Conclude(in.report, outcome, status, ifRefused)
}

// warnOfChains is for the one that signs and the one that is about to. Most of what is
// wrong with one is wrong with the other, and is said once.
func warnOfChains(in input, ring keyring.Keyring) {
	for _, g := range []*keyring.Generation{ring.Active, ring.Next} {
		switch {
		case g == nil:
		case g.Issuer == hierarchy.Import:
			signing.WarnOfAuthority(g.Chain(), "import", in.report)
		case g.Issuer == hierarchy.External:
			signing.WarnOfAuthority(g.Chain(), "external.chain", in.report)
		default:
			signing.WarnOfAuthority(g.Chain(), "", in.report)
		}
	}
}

// asDependant is what the rotations above need to know of a keyring with an active generation.
func asDependant(in input, ring keyring.Keyring, sound, deferred bool) dependants.Certificate {
	d := dependants.Certificate{Trust: ring.Trust(), Rotating: (ring.Next != nil || deferred) && !in.report.Failed(), Behind: !sound, PodsSpent: ring.PodsSpent()}
	if parent := in.relatives.IssuerOf(ring.Active); parent != nil && len(d.Chain) > 1 && !parent.IsLatest(d.Chain[1]) {
		d.Behind = true
	}
	for _, g := range ring.Retiring {
		if !g.Moved.IsZero() {
			d.Replaced = append(d.Replaced, g.Fingerprint())
		}
	}
	return d
}

// formerIssuers returns the authorities that signed only retiring generations, or
// stolen ones that they have yet to revoke.
func formerIssuers(in input, ring keyring.Keyring) []string {
	var texts []string
	for _, g := range slices.Concat(ring.Retiring, ring.Unrevoked) {
		_, isAuthority := hierarchy.ParseIssuer(in.ca.Namespace, g.Issuer)
		if isAuthority && g.Issuer != ring.Active.Issuer {
			texts = slices.Concat(texts, []string{g.Issuer}, in.relatives.IssuerOf(g).AboveIfGone(g.Above))
		}
	}
	return managed.Union(texts)
}

// leaveAlone concludes without a write. The status goes on naming the key that
// it knew, which is the only evidence that one was lost.
func leaveAlone(in input) (Result, error) {
	status := *in.ca.Status.DeepCopy()
	status.SecretName = in.secretName
	status.Warnings = nil
	status.Rotation = nil
	status.RenewalTime = nil
	neverHadKey := status.KeyID == ""
	if neverHadKey || status.Issuer == "" {
		status.Issuer = in.issuerText()
	}
	if neverHadKey {
		status.ObservedRotate = managed.RotationsAtRest(in.ca, &in.ca.Status.Status).Rotate
	}
	return plan.Conclude(in.report, plan.Outcome{Dependant: dependants.Certificate{Empty: neverHadKey, Stuck: !neverHadKey}}, status, status)
}
