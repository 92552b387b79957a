package plan

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
)

// checkOffers vets the parts of the spec that others use.
func (d *authorityDecision) checkOffers() error {
	for _, t := range d.Spec.Templates {
		if _, err := findTemplate(d.Spec.Templates, t.Name); err != nil {
			return invalid(err)
		}
	}
	if _, err := compilePolicy(d.Spec.Policy); err != nil {
		return invalid(err)
	}
	for i, entry := range d.Spec.Policy {
		for j, name := range entry.Templates {
			t, err := findTemplate(d.Spec.Templates, name)
			if err != nil {
				return problem(v1.ReasonInvalidSpec, "spec.policy[%d].templates[%d]: %v", i, j, err)
			}
			if t.IsCA() && t.NameConstraints().IsZero() {
				return problem(v1.ReasonInvalidSpec, "spec.policy[%d].templates[%d]: %q makes a CA that could sign any name; grant one of spec.templates with extensions.nameConstraints", i, j, name)
			}
		}
	}
	if d.Spec.ClusterSigner != nil && !d.world.Privileged(d.Namespace) {
		return unprivileged("spec.clusterSigner", d.Namespace)
	}
	if trust := d.Spec.Trust; trust != nil && trust.ClusterTrustBundle && !d.world.Privileged(d.Namespace) {
		return unprivileged("spec.trust.clusterTrustBundle", d.Namespace)
	}
	if trust := d.Spec.Trust; trust != nil && trust.NamespaceSelector != nil {
		if !d.world.Privileged(d.Namespace) {
			return unprivileged("spec.trust.namespaceSelector", d.Namespace)
		}
		if _, err := metav1.LabelSelectorAsSelector(trust.NamespaceSelector); err != nil {
			return problem(v1.ReasonInvalidSpec, "spec.trust.namespaceSelector: %v", err)
		}
	}
	return nil
}
