package plan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/policy"
)

// A grant is an entry of spec.policy, ready for use.
type grant struct {
	namespaces []string
	selector   labels.Selector
	// rule is nil if the entry is invalid. It then allows nothing, and still
	// binds the authority's own namespace if it lists that.
	rule *policy.Rule
}

// compilePolicy returns every entry, and the first error among them.
func compilePolicy(entries []v1.PolicyEntry) (grants []grant, first error) {
	for i, entry := range entries {
		g, err := compileEntry(entry)
		if err != nil {
			first = cmp.Or(first, fmt.Errorf("policy[%d].%w", i, err))
		}
		grants = append(grants, g)
	}
	return grants, first
}

func compileEntry(entry v1.PolicyEntry) (g grant, err error) {
	g.namespaces = entry.Namespaces
	if entry.NamespaceSelector != nil {
		g.selector, err = metav1.LabelSelectorAsSelector(entry.NamespaceSelector)
		if err != nil {
			return g, fmt.Errorf("namespaceSelector: %w", err)
		}
	}
	allowed := policy.Allowed{
		Templates: entry.Templates, DNSNames: entry.DNSNames, URIs: entry.URIs,
		EmailAddresses: entry.EmailAddresses, Subjects: entry.Subjects,
	}
	allowed.IPRanges, err = parseRanges(entry.IPRanges)
	if err != nil {
		return g, err
	}
	allowed.MaxValidity, err = parseDuration("maxValidity", entry.MaxValidity, 0)
	if err != nil {
		return g, err
	}
	g.rule, err = policy.NewRule(allowed)
	return g, err
}

// Selects reports whether a selector takes in a namespace. Unknown labels are
// nil, and match only the empty selector: NotIn must not pass for want of them.
func Selects(selector labels.Selector, namespace labels.Set) bool {
	return selector.Empty() || namespace != nil && selector.Matches(namespace)
}

// rulesFor returns the rules that bind a namespace, or nil if none do.
func (s *Signer) rulesFor(w World, namespace string) (rules []*policy.Rule, err error) {
	listed := func(g grant) bool { return slices.Contains(g.namespaces, namespace) }
	if namespace == s.Name.Namespace && !slices.ContainsFunc(s.policy, listed) {
		return nil, nil
	}
	var set labels.Set
	if slices.ContainsFunc(s.policy, func(g grant) bool { return g.selector != nil }) {
		set, err = w.NamespaceLabels(namespace)
		if err != nil {
			return nil, err
		}
	}
	for _, g := range s.policy {
		if g.rule != nil && (listed(g) || g.selector != nil && Selects(g.selector, set)) {
			rules = append(rules, g.rule)
		}
	}
	if rules == nil {
		return nil, problem(v1.ReasonDenied, "spec.issuerRef: namespace %s is not allowed by authority %s; ask its owner for an entry in its spec.policy", namespace, s.Name)
	}
	return rules, nil
}

func (s *Signer) denial(err error) error {
	var d *policy.Denial
	if !errors.As(err, &d) {
		return invalid(err)
	}
	return problem(v1.ReasonDenied, "spec.%s: %q is not allowed for namespace %s by authority %s; allowed: %s", d.Field, d.Value, d.Namespace, s.Name, d.Allowed)
}
