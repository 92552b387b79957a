package rotate

import (
	"context"
	"fmt"
	"path"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

// An Impact is whom a rotation would concern, as far as specs and statuses tell.
type Impact struct {
	// Reissued starts with the object itself.
	Reissued []string
	// NewRoot are those whose ca.crt alone changes.
	NewRoot []string
	// Restarted are labelled workloads, and Reloading have pods which say that they do.
	Restarted, Reloading []string
	// Broken have their reasons, and Unconfirmed pods their remedies.
	Broken, Unconfirmed []string
	// LeftOut is what the user may not list.
	LeftOut []string
}

// Impact reads no Secret, and writes nothing.
func (o *Object) Impact(ctx context.Context, c client.Reader) (Impact, error) {
	h := &listing{}
	if o.authority != nil {
		var err error
		h, err = readHierarchy(ctx, c, o.name().Namespace)
		if err != nil {
			return Impact{}, err
		}
	}
	visited := map[types.UID]bool{}
	reissued := h.descend([]*member{{Object: o}}, visited)
	// An intermediate of an authority here stays under the root that it has.
	changesRoot := o.authority != nil && o.issuerRef == nil
	var trusting []*member
	if changesRoot {
		trusting = h.descend(h.trusting(reissued), visited)
	}

	all := slices.Concat(reissued, trusting)
	reasons, others := findBroken(all)
	impact := Impact{LeftOut: h.leftOut}
	for i, m := range all {
		switch {
		case reasons[m] != "":
			impact.Broken = append(impact.Broken, m.String()+": "+reasons[m])
		case i < len(reissued):
			impact.Reissued = append(impact.Reissued, m.String())
		default:
			impact.NewRoot = append(impact.NewRoot, fmt.Sprintf("%s, through %s", m, m.through.name()))
		}
		if changesRoot && reasons[m] == "" {
			impact.NewRoot = append(impact.NewRoot, m.trustCopies()...)
		}
	}
	impact.Broken = append(impact.Broken, others...)

	r := reachOf(slices.DeleteFunc(all, func(m *member) bool { return reasons[m] != "" }), changesRoot)
	if err := impact.addBundles(ctx, c, r); err != nil {
		return Impact{}, err
	}
	err := impact.addPods(ctx, c, r)
	return impact, err
}

// findBroken returns why members would be left behind, and the blocked dependants
// that are no members, such as trust copies. Each member follows its authority.
func findBroken(members []*member) (reasons map[*member]string, others []string) {
	var blocked []v1.BlockedDependant
	for _, m := range members {
		blocked = append(blocked, m.blocked...)
	}
	reasons = map[*member]string{}
	for _, m := range members {
		isThis := func(b v1.BlockedDependant) bool { return blockedName(b) == m.String() }
		i := slices.IndexFunc(blocked, isThis)
		switch {
		case m.through == nil:
			// What is wrong with the object itself says nothing of those below it.
		case m.whyNotReady() != "":
			reasons[m] = m.whyNotReady()
		case i >= 0:
			reasons[m] = blocked[i].Message
		case reasons[m.through] != "":
			reasons[m] = fmt.Sprintf("it depends on %s, which would be left behind", m.through.name())
		}
		blocked = slices.DeleteFunc(blocked, isThis)
	}
	others = describeBlocked(blocked)
	slices.Sort(others)
	return reasons, slices.Compact(others)
}

func blockedName(b v1.BlockedDependant) string { return b.Kind + " " + path.Join(b.Namespace, b.Name) }

func describeBlocked(blocked []v1.BlockedDependant) []string {
	var lines []string
	for _, b := range blocked {
		lines = append(lines, blockedName(b)+": "+b.Message)
	}
	return lines
}

func (o *Object) trustCopies() []string {
	if o.authority == nil || o.authority.Spec.Trust == nil {
		return nil
	}
	trust := o.authority.Spec.Trust
	where := "namespace " + o.name().Namespace
	if selector := trust.NamespaceSelector; selector != nil {
		where = "every namespace"
		if len(selector.MatchLabels)+len(selector.MatchExpressions) > 0 {
			where += " with " + metav1.FormatLabelSelector(selector)
		}
	}
	var copies []string
	if trust.ConfigMapName != "" {
		copies = append(copies, fmt.Sprintf("ConfigMap %s in %s, a trust copy of %s", trust.ConfigMapName, where, o.name()))
	}
	if trust.SecretName != "" {
		copies = append(copies, fmt.Sprintf("Secret %s in %s, a trust copy of %s", trust.SecretName, where, o.name()))
	}
	if trust.ClusterTrustBundle {
		copies = append(copies, fmt.Sprintf("the ClusterTrustBundle of %s", o.name()))
	}
	return copies
}
