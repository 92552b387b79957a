package rotation

import (
	"cmp"
	"time"

	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/podwait"
)

// This file is the last wait of Publishing and of Reissuing.
//
// One budget serves a whole rotation. It passes from the next generation to the one
// that this replaces, down to each intermediate that follows, and back up from those.

func (in Input) gate() podwait.Gate {
	return podwait.Gate{Spec: in.Timing.Pods, Now: in.Now, Report: in.Report}
}

// awaitTrustingPods waits for the pods that lack the next generation's root or CRL. goal
// is zero if there is neither to publish.
func awaitTrustingPods(ring keyring.Keyring, in Input, goal dependants.Goal) (keyring.Keyring, podwait.Verdict) {
	active, next, gate := ring.Active, ring.Next, in.gate()
	if followsIssuer(active, next) {
		gate.Timeout = in.IssuerPods.Timeout
		next.Pods.Spent = max(next.Pods.Spent, in.IssuerPods.Spent)
	}
	pods := podwait.Verdict{Budget: podwait.Budget{Spent: next.Pods.Spent}}
	if goal.Phase != "" {
		pods = gate.Check(podwait.Phase{
			Budget: next.Pods, Goal: goal, OnlyCopies: !next.NewRoot,
			Written: next.Published, Latest: next.Published.Add(longestPublishing(ring)),
		})
	}
	if pods.WaitingFor != "" {
		next.Pods = pods.Budget
	} else {
		active.Pods = pods.Budget
	}
	ring.PodsLeftBehind = plan.Later(ring.PodsLeftBehind, pods.LeftBehind)
	return ring, pods
}

// followsIssuer reports whether the next generation is there because its issuer has a
// new certificate. The issuer's Reissuing then waits for this rotation.
func followsIssuer(active, next *keyring.Generation) bool {
	before, after := active.Fingerprints(), next.Fingerprints()
	return active.Issuer == next.Issuer && len(before) > 1 && len(after) > 1 && before[1] != after[1]
}

// awaitReissuedPods waits for the pods that still present what a replaced generation
// signed. spentBelow is what the intermediates have used of the budget.
func awaitReissuedPods(ring keyring.Keyring, in Input, replaced *keyring.Generation, goal dependants.Goal, spentBelow time.Duration) (keyring.Keyring, podwait.Verdict) {
	if in.isUnusable(replaced) {
		return ring, podwait.Verdict{} // A wait would protect nothing.
	}
	budget := replaced.Pods
	if budget.Since.IsZero() {
		budget.Spent = max(budget.Spent, spentBelow)
	}
	since := cmp.Or(budget.Since, in.Now)
	pods := in.gate().Check(podwait.Phase{Budget: budget, Goal: goal, Latest: since.Add(replaced.NotAfter().Sub(since) / 2)})
	replaced.Pods = pods.Budget
	ring.PodsLeftBehind = plan.Later(ring.PodsLeftBehind, pods.LeftBehind)
	return ring, pods
}
