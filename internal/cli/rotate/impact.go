package rotate

import (
	"context"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
)

// An Impact lists what a rotation would concern, as far as specs and statuses tell.
type Impact struct {
	// Reissued has the objects that get a new certificate or key. It starts with the rotating object.
	Reissued []string
	// NewRoot has the objects whose trust bundle alone changes.
	NewRoot []string
	// RootMayStay is set if the next certificate may turn out to be under the present
	// root. The objects in NewRoot then keep their trust bundle.
	RootMayStay bool
	// NewCRL has the trust copies that get the next key's CRL, even if the root stays.
	NewCRL []string
	// Restarted has labelled workloads. Reloading has the pods that say that they reload.
	Restarted, Reloading []string
	// Broken has the dependants that would be left behind, each with the reason.
	// Unconfirmed has the pods that may fail, each with the remedy.
	Broken, Unconfirmed []string
	LeftOut             LeftOut
}

// A member is the rotating object, or one of its dependants.
type member struct {
	Object
	// through is the authority that passes the change on. It is zero for the rotating object.
	through types.NamespacedName
	// isReissued is false for a dependant that only trusts the root.
	isReissued bool
}

// Impact works out what a rotation would concern. It reads no Secret, and writes nothing.
func (o Object) Impact(ctx context.Context, c client.Reader) (Impact, error) {
	l, err := o.list(ctx, c, v1.Publishing)
	if err != nil {
		return Impact{}, err
	}
	changesRoot, rootMayStay := o.nextRoot()
	impact := Impact{LeftOut: l.leftOut, RootMayStay: rootMayStay}
	members := o.members(l, changesRoot)
	reasons, others := findBroken(members)
	r := reach{secrets: map[source.Ref]bool{}, changesRoot: changesRoot}
	var newBundles []hierarchy.ID
	for _, m := range members {
		switch {
		case reasons[m.ID] != "":
			impact.Broken = append(impact.Broken, m.String()+": "+reasons[m.ID])
			continue
		case m.isReissued:
			impact.Reissued = append(impact.Reissued, m.String())
		default:
			impact.NewRoot = append(impact.NewRoot, fmt.Sprintf("%s, through %s", m, m.through))
		}
		r.secrets[source.Ref{Kind: source.KindSecret, Name: m.SecretName}] = true
		if changesRoot || m.IsSelfSignedRequest() {
			newBundles = append(newBundles, m.ID)
		}
		if m.Authority == nil || m.Authority.Spec.Trust == nil {
			continue
		}
		copies := trustCopies{m.ID.Name, *m.Authority.Spec.Trust}
		if changesRoot {
			impact.NewRoot = append(impact.NewRoot, r.addCopies(copies)...)
		}
		// A reissued authority has a new key, and so a new CRL. That needs no mention
		// where its trust copies are sure to get a new root.
		if m.isReissued && m.Authority.Spec.Revocation != nil && (rootMayStay || !changesRoot) {
			copies.ClusterTrustBundle = false // It holds roots alone.
			impact.NewCRL = append(impact.NewCRL, r.addCopies(copies)...)
		}
	}
	impact.Broken = append(impact.Broken, others...)

	if err := impact.addBundles(ctx, c, newBundles); err != nil {
		return Impact{}, err
	}
	err = impact.addPods(ctx, c, r)
	return impact, err
}

// nextRoot reports whether a rotation can bring a new root, and whether the present root
// may stay all the same. Both hold for an intermediate whose next certificate comes from
// outside the cluster, or from another issuer than its last.
func (o Object) nextRoot() (changes, mayStay bool) {
	if o.Authority == nil {
		return false, false
	}
	node := o.Node()
	isMoving := node.MovingTo != types.NamespacedName{} && !node.Unplaced
	isSupplied := o.Authority.Spec.External != nil || o.Authority.Spec.Import != nil
	return o.IssuerRef == nil || isMoving, o.isIntermediate() && (isSupplied || isMoving)
}

// members returns the object and then its dependants, each after the authority that it is
// reached through. The dependants that only trust the root count if the root changes.
func (o Object) members(l listing, changesRoot bool) []member {
	members := []member{{Object: o, isReissued: true}}
	for _, d := range l.scope.Dependants {
		if chains := l.scope.Chains(d.Node); chains || changesRoot {
			members = append(members, member{Object: l.others[d.ID], through: d.Through, isReissued: chains})
		}
	}
	return members
}

// findBroken returns the reason for each member that would be left behind. It also
// describes the blocked dependants that are no members, such as trust copies.
func findBroken(members []member) (reasons map[hierarchy.ID]string, others []string) {
	var blocked []v1.BlockedDependant
	for _, m := range members {
		blocked = append(blocked, m.Blocked...)
	}
	reasons = map[hierarchy.ID]string{}
	for _, m := range members {
		isThis := func(b v1.BlockedDependant) bool { return dependants.IDOf(b) == m.ID }
		i := slices.IndexFunc(blocked, isThis)
		switch {
		case m.ID == members[0].ID:
			// What is wrong with the rotating object itself says nothing of its dependants.
		case m.whyNotReady() != "":
			reasons[m.ID] = m.whyNotReady()
		case i >= 0:
			reasons[m.ID] = blocked[i].Message
		case reasons[hierarchy.AuthorityID(m.through)] != "":
			reasons[m.ID] = fmt.Sprintf("it depends on %s, which would be left behind", m.through)
		}
		blocked = slices.DeleteFunc(blocked, isThis)
	}
	return reasons, managed.Union(describeBlocked(blocked))
}

func describeBlocked(blocked []v1.BlockedDependant) []string {
	var lines []string
	for _, b := range blocked {
		lines = append(lines, dependants.IDOf(b).String()+": "+b.Message)
	}
	return lines
}
