package authority

import (
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/internal/rotation"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/revocation"
)

// issuerRoots returns the roots that a generation's issuer may sign under. g may be nil.
func (in input) issuerRoots(g *keyring.Generation) []string {
	if g == nil || in.relatives.OriginOf(g).Nearest() == nil {
		return nil
	}
	return in.relatives.OriginOf(g).Nearest().OwnRoots()
}

// isRevokedAsCompromised reports whether a generation's issuer says that its key was stolen.
func (in input) isRevokedAsCompromised(g *keyring.Generation) bool {
	entry := in.relatives.OriginOf(g).RevocationOf(g.Certificate())
	return entry != nil && (entry.Reason == revocation.KeyCompromise || entry.Reason == revocation.CACompromise)
}

// warnOfLostIssuer warns if the authority is moving away from an issuer that is gone. If
// its spec still named that issuer, it would not be Ready, and would need no warning.
func warnOfLostIssuer(in input, active *keyring.Generation) {
	if in.relatives.OriginOf(active).IsGone() && active.Issuer != in.issuerText() {
		name, _ := hierarchy.ParseIssuer(in.ca.Namespace, active.Issuer)
		in.report.Warn("there is no CertificateAuthority %s, which signed its present certificate, so it will not learn if that is revoked or its key stolen; let this move end soon or, if that authority is now in another namespace, name it in spec.issuerRef", name)
	}
}

// ancestors follows issuerRef upwards from an authority, the nearest first. It
// fails if that leads back to the authority itself.
func ancestors(env signing.Env, name types.NamespacedName, ref *v1.IssuerReference) ([]*signing.Issuer, error) {
	var above []*signing.Issuer
	visited := []string{name.String()}
	for ref != nil {
		name = hierarchy.IssuerName(name.Namespace, ref)
		seenAt := slices.Index(visited, name.String())
		visited = append(visited, name.String())
		if seenAt == 0 {
			return nil, plan.Problemf(v1.ReasonInvalidSpec, "spec.issuerRef: the issuers form a circle, %s; remove issuerRef from the one that is to be the root", strings.Join(visited, " -> "))
		}
		if seenAt > 0 {
			break // A circle further up, which its own members report.
		}
		parent := env.Issuer(name)
		if parent == nil {
			break
		}
		above = append(above, parent)
		ref = parent.Spec().IssuerRef
	}
	return above, nil
}

// crlPropagation returns how long a new key's CRL is published before the key signs. An authority
// in its root's namespace gets the propagation that it sets. Any other authority gets the shortest
// of its own and those above it, or their rotations would go on without it.
func crlPropagation(in input, above []*signing.Issuer) time.Duration {
	if len(above) > 0 && in.setsPropagation() && above[len(above)-1].Name().Namespace == in.ca.Namespace {
		return in.timing.Propagation
	}
	return shortestWaits(in.timing, above).Propagation
}

// issuerPods returns how much of the wait for pods a rotation above has left to this authority.
func issuerPods(in input, above []*signing.Issuer) rotation.IssuerPods {
	pods := rotation.IssuerPods{Timeout: shortestWaits(in.timing, above).Pods.Timeout}
	if len(above) > 0 {
		pods.Spent = above[0].PodsSpent()
	}
	return pods
}

func (in input) setsPropagation() bool {
	return in.ca.Spec.Rotation != nil && in.ca.Spec.Rotation.Propagation != ""
}

// warnOfWaits warns where workloads get less time than the spec asks for.
func warnOfWaits(in input, above []*signing.Issuer) {
	plan.WarnOfOverlap(in.report, in.timing.Propagation, in.timing.Overlap)
	for i, ca := range above {
		timing, err := rotation.TimingOf(ca.Spec())
		bringsRoots := i == len(above)-1 || ca.IsPublishingRoot()
		isShorter := err == nil && in.setsPropagation() && timing.Propagation < in.timing.Propagation
		if bringsRoots && isShorter && ca.Name().Namespace != in.ca.Namespace {
			in.report.Warn("spec.rotation.propagation: a new root from authority %s signs after only %s, since that waits longer only for its own namespace; ask its owner for %s, or have your workloads reload sooner",
				ca.Name(), duration.Format(timing.Propagation), duration.Format(in.timing.Propagation))
		}
	}
}

// shortestWaits returns an authority's timing with the shortest propagation, and the shortest
// timeout for pods, that it or any authority above it has.
func shortestWaits(own rotation.Timing, above []*signing.Issuer) rotation.Timing {
	for _, ca := range above {
		if timing, err := rotation.TimingOf(ca.Spec()); err == nil {
			own.Propagation = min(own.Propagation, timing.Propagation)
			own.Pods.Timeout = min(own.Pods.Timeout, timing.Pods.Timeout)
		}
	}
	return own
}
