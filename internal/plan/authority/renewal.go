package authority

import (
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/signing"
)

// This file says when an authority's certificate is replaced: the table "What
// starts one" of docs/rotation.md.

// outdated returns why a generation that was signed here will not do, or "" if it will.
func outdated(in input, ring keyring.Keyring, g *keyring.Generation, prepared *signing.Prepared, inputs string) string {
	switch {
	case g == nil:
		return "it is the first"
	case !g.HasKey(), g.Superseded && in.recovering:
		return "the last key was lost"
	case g.Superseded:
		return "the last one was lost in a restore"
	case g.Flaw != nil && g.Flaw.Reason == v1.ReasonRevoked:
		return "the last one was revoked"
	case g.Flaw != nil:
		return g.Flaw.Message
	case g.Rotate != in.rotateValue(ring):
		return "the annotation " + v1.RotateAnnotation + " asked for it"
	case g.Inputs != inputs:
		return "the spec changed"
	case !isUnder(g, prepared.Issuer()):
		return "the issuer has a new certificate"
	case g == ring.Next && in.now.Before(g.NotAfter()):
		return "" // Renewing it would start its propagation again, perhaps for ever.
	}
	if at := renewalTime(in, g, prepared); !at.IsZero() && !in.now.Before(at) {
		return "the last one was due for renewal"
	}
	return ""
}

// isUnder reports whether the parent, if there is one, signed g with its present certificate.
func isUnder(g *keyring.Generation, parent *signing.Issuer) bool {
	if parent == nil {
		return true
	}
	chain := g.Fingerprints()
	return len(chain) > 1 && chain[1] == parent.Fingerprint()
}

// rootLead is how many propagations before its end a root is renewed at the
// latest: one for its successor to be trusted, another for the reissued
// certificates to be in use, and one to spare.
const rootLead = 3

// renewalTime returns when to renew a generation that was signed here. The zero time means never.
func renewalTime(in input, g *keyring.Generation, prepared *signing.Prepared) time.Time {
	at := prepared.RenewalTime(g.Certificate(), g.Created)
	isRoot := prepared.Issuer() == nil
	if !isRoot || in.timing.Propagation == 0 {
		return at
	}
	if early := prepared.RenewalTimeBefore(g.Certificate(), g.Created, in.timing.Propagations(rootLead)); early.Before(at) {
		return early
	}
	return at
}

// lifeToKeep returns a root's present lifetime if an edit would cut it so short that
// no successor could be trusted in time, and otherwise zero.
func lifeToKeep(in input, g *keyring.Generation, prepared *signing.Prepared, inputs string) time.Duration {
	isSoundRoot := g != nil && len(g.Chain()) == 1 && g.HasKey() && !g.Superseded && in.now.Before(g.NotAfter())
	if !isSoundRoot || prepared.Issuer() != nil || g.Inputs == inputs || g.Inputs == "" {
		return 0
	}
	issued := g.NotBefore()
	if g.Created.After(issued) {
		issued = g.Created.Truncate(time.Second)
	}
	present := g.NotAfter().Sub(issued)

	start, end := prepared.Request().Template.Period(in.now)
	life := end.Sub(start)
	if in.now.After(start) {
		life = end.Sub(in.now.Truncate(time.Second))
	}
	shortens := life < present
	if in.ca.Spec.NotAfter != "" {
		shortens = end.Before(g.NotAfter())
	}
	if shortens && life > 0 && life < in.timing.Propagations(2) {
		return present
	}
	return 0
}
