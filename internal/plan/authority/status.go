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
		origin := in.relatives.OriginOf(active)
		status.CertificateStatus = plan.CertificateStatus(active.Certificate(), origin.Text(), chosen.renewal)
		status.IssuersAbove = origin.AboveIfGone()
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
	ifNotStored := in.ca.Status
	if stored := ring.AsStored(); stored.Active != nil {
		origin := in.relatives.OriginOf(stored.Active)
		ifNotStored.Issuer, ifNotStored.IssuersAbove = origin.Text(), origin.AboveIfGone()
		ifNotStored.FormerIssuers = formerIssuers(in, stored)
	}
	return plan.Conclude(in.report, outcome, status, ifNotStored)
}

// chainFields names the field that brings a chain which was not signed here.
var chainFields = map[string]string{hierarchy.Import: "import", hierarchy.External: "external.chain"}

// warnOfChains warns of what clients refuse in the active and the next chain. A warning
// that holds for both is given once.
func warnOfChains(in input, ring keyring.Keyring) {
	for _, g := range []*keyring.Generation{ring.Active, ring.Next} {
		if g != nil {
			signing.WarnOfAuthority(g.Chain(), chainFields[g.Issuer], in.report)
		}
	}
}

// asDependant is what the rotations above need to know of a keyring with an active generation.
func asDependant(in input, ring keyring.Keyring, sound, deferred bool) dependants.Certificate {
	d := dependants.Certificate{Trust: ring.Trust(), Rotating: (ring.Next != nil || deferred) && !in.report.Failed(), Behind: !sound, PodsSpent: ring.PodsSpent()}
	if len(d.Chain) > 1 && in.relatives.OriginOf(ring.Active).HasReplaced(d.Chain[1]) {
		d.Behind = true
	}
	for _, g := range ring.Retiring {
		if !g.Moved.IsZero() {
			d.Replaced = append(d.Replaced, g.Fingerprint())
		}
	}
	return d
}

// formerIssuers returns status.formerIssuers: the authorities that no longer sign for this one,
// but that signed a retiring generation, or a stolen certificate that they have yet to revoke.
func formerIssuers(in input, ring keyring.Keyring) []string {
	var texts []string
	for _, g := range slices.Concat(ring.Retiring, ring.Unrevoked) {
		origin := in.relatives.OriginOf(g)
		_, isAuthority := hierarchy.ParseIssuer(in.ca.Namespace, origin.Text())
		if isAuthority && origin.Text() != in.relatives.OriginOf(ring.Active).Text() {
			texts = slices.Concat(texts, []string{origin.Text()}, origin.AboveIfGone())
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
