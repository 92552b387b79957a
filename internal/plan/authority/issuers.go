package authority

import (
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/internal/rotation"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/issuerref"
	"certwright.io/certwright/pkg/revocation"
)

// recordedIssuers are the authorities that signed a keyring's generations, or are
// to sign its next, by the text that a generation has for them.
type recordedIssuers map[string]*signing.Issuer

func readIssuers(in input, ring keyring.Keyring) (recordedIssuers, error) {
	texts := []string{in.issuerText()}
	for _, g := range ring.Generations() {
		texts = append(texts, g.Issuer)
	}
	issuers := recordedIssuers{}
	for _, text := range texts {
		parent, err := signing.RecordedIssuer(in.env, in.ca.Namespace, text)
		if err != nil {
			return nil, err
		}
		issuers[text] = parent
	}
	return issuers, nil
}

// of returns nil if no authority signed g, or if that one's Secret cannot be used.
func (r recordedIssuers) of(g *keyring.Generation) *signing.Issuer { return r[g.Issuer] }

func (r recordedIssuers) revocationOf(g *keyring.Generation) *revocation.Entry {
	parent := r.of(g)
	if parent == nil {
		return nil
	}
	return parent.RevocationOf(g.Certificate())
}

func (r recordedIssuers) isRevoked(g *keyring.Generation) bool { return r.revocationOf(g) != nil }

func (r recordedIssuers) isCompromised(g *keyring.Generation) bool {
	entry := r.revocationOf(g)
	return entry != nil && (entry.Reason == revocation.KeyCompromise || entry.Reason == revocation.CACompromise)
}

// ancestors follows issuerRef upwards from an authority, the nearest first. It
// fails if that leads back to the authority itself.
func ancestors(env signing.Env, name types.NamespacedName, ref *v1.IssuerReference) ([]*signing.Issuer, error) {
	var above []*signing.Issuer
	visited := []string{name.String()}
	for ref != nil {
		name = issuerref.Name(name.Namespace, ref)
		seenAt := slices.Index(visited, name.String())
		visited = append(visited, name.String())
		if seenAt == 0 {
			return nil, plan.Problemf(v1.ReasonInvalidSpec, "spec.issuerRef: the issuers form a circle, %s; remove issuerRef from the one that is to be the root", strings.Join(visited, " -> "))
		}
		if seenAt > 0 {
			break // A circle further up, which its own members report.
		}
		parent, err := env.Issuer(name)
		if err != nil {
			return nil, err
		}
		if parent == nil {
			break
		}
		above = append(above, parent)
		ref = parent.Spec().IssuerRef
	}
	return above, nil
}

// shortestPropagation lets an emergency above an authority reach it.
func shortestPropagation(own time.Duration, above []*signing.Issuer) time.Duration {
	shortest := own
	for _, parent := range above {
		if timing, err := rotation.TimingOf(parent.Spec()); err == nil {
			shortest = min(shortest, timing.Propagation)
		}
	}
	return shortest
}
