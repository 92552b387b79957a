package signing

import (
	"errors"
	"fmt"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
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
func compilePolicy(entries []v1.PolicyEntry) ([]grant, error) {
	var grants []grant
	var first error
	for i, entry := range entries {
		g, err := compileEntry(entry)
		if err != nil && first == nil {
			first = fmt.Errorf("policy[%d].%w", i, err)
		}
		grants = append(grants, g)
	}
	return grants, first
}

// compileEntry reads one entry of spec.policy. With an error, the grant has no rule.
func compileEntry(entry v1.PolicyEntry) (grant, error) {
	g := grant{namespaces: entry.Namespaces}
	var err error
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
	allowed.MaxValidity, err = plan.ParseDuration("maxValidity", entry.MaxValidity, 0)
	if err != nil {
		return g, err
	}
	g.rule, err = policy.NewRule(allowed)
	return g, err
}

// ValidatePolicy checks an authority's own spec.templates and spec.policy.
func ValidatePolicy(spec *v1.CertificateAuthoritySpec) error {
	for _, t := range spec.Templates {
		if _, err := findTemplate(spec.Templates, t.Name); err != nil {
			return plan.InvalidSpec(err)
		}
		if _, err := offeredNames(spec.Templates, t.Name); err != nil {
			return plan.InvalidSpec(err)
		}
	}
	if _, err := compilePolicy(spec.Policy); err != nil {
		return plan.InvalidSpec(err)
	}
	for i, entry := range spec.Policy {
		for j, name := range entry.Templates {
			t, err := findTemplate(spec.Templates, name)
			if err != nil {
				return plan.Problemf(v1.ReasonInvalidSpec, "spec.policy[%d].templates[%d]: %v", i, j, err)
			}
			if t.IsCA() && t.NameConstraints().IsZero() {
				return plan.Problemf(v1.ReasonInvalidSpec, "spec.policy[%d].templates[%d]: %q makes a CA that could sign any name; grant one of spec.templates with extensions.nameConstraints", i, j, name)
			}
		}
	}
	return nil
}

// HasInvalidPolicy reports whether an entry of spec.policy could not be read.
func (ca *Issuer) HasInvalidPolicy() bool {
	return slices.ContainsFunc(ca.policy, func(g grant) bool { return g.rule == nil })
}

// rulesFor returns the rules that bind a namespace, or nil if it is free of any.
func (ca *Issuer) rulesFor(namespace string, env Env) ([]*policy.Rule, error) {
	lists := func(g grant) bool { return slices.Contains(g.namespaces, namespace) }
	if namespace == ca.name.Namespace && !slices.ContainsFunc(ca.policy, lists) {
		return nil, nil
	}
	var namespaceLabels labels.Set
	if slices.ContainsFunc(ca.policy, func(g grant) bool { return g.selector != nil }) {
		namespaceLabels = env.NamespaceLabels(namespace)
	}
	var rules []*policy.Rule
	for _, g := range ca.policy {
		selects := g.selector != nil && plan.Selects(g.selector, namespaceLabels)
		if g.rule != nil && (lists(g) || selects) {
			rules = append(rules, g.rule)
		}
	}
	if rules == nil {
		return nil, plan.Problemf(v1.ReasonDenied, "spec.issuerRef: namespace %s is not allowed by authority %s; ask its owner for an entry in its spec.policy", namespace, ca.name)
	}
	return rules, nil
}

// Admits reports whether a namespace is the authority's own, or one that its policy or
// trust selector takes in. Only then can an authority there, by trusting this one, have it wait.
func (ca *Issuer) Admits(namespace string, env Env) bool {
	if _, denial := ca.rulesFor(namespace, env); denial == nil || namespace == ca.name.Namespace {
		return true
	}
	trust := ca.Spec().Trust
	if trust == nil || trust.NamespaceSelector == nil {
		return false
	}
	selector, err := metav1.LabelSelectorAsSelector(trust.NamespaceSelector) // The authority reports the error.
	return err == nil && plan.Selects(selector, env.NamespaceLabels(namespace))
}

// denial gives an error of [policy.Judge] its reason.
func (ca *Issuer) denial(err error) error {
	d, ok := errors.AsType[*policy.Denial](err)
	if !ok {
		return plan.InvalidSpec(err)
	}
	return plan.Problemf(v1.ReasonDenied, "spec.%s: %q is not allowed for namespace %s by authority %s; allowed: %s", d.Field, d.Value, d.Namespace, ca.name, d.Allowed)
}
