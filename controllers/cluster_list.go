package controllers

import (
	"maps"
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/controllers/internal/watch"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/inject"
	"certwright.io/certwright/internal/resource"
)

// This file makes an [attempt] an [engine.Lister]. It reads only caches.

// Followers returns every kind of dependant that follows an authority directly.
func (c *attempt) Followers(authority types.NamespacedName) []hierarchy.Node {
	objects := slices.Concat(
		c.watcher.Of(v1.KindCertificateAuthority).Find(watch.Following(authority)),
		c.watcher.Of(v1.KindCertificateAuthority).Find(watch.Unplaced),
		c.watcher.Of(v1.KindCertificateRequest).Find(watch.Following(authority)),
	)
	nodes := make([]hierarchy.Node, 0, len(objects)+1)
	if own := c.watcher.Get(hierarchy.AuthorityID(authority)); own != nil && own.Authority.Spec.Trust != nil {
		nodes = append(nodes, hierarchy.TrustCopiesNode(own.Authority))
	}
	for _, o := range objects {
		if o.GetDeletionTimestamp() == nil {
			nodes = append(nodes, resource.Of(o).Node())
		}
	}
	for id, target := range c.targets.Find(anyTarget) {
		if node := inject.NodeOf(id.Kind, target, c); slices.Contains(node.Issuers, authority) {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

// Workloads returns the labelled workloads of an HMAC key's namespace, or all of them for an authority.
func (c *attempt) Workloads(subject hierarchy.ID) ([]dependants.Workload, error) {
	key := anyWorkload
	if subject.Kind == v1.KindHMACKey {
		key = subject.Name.Namespace
	}
	find := c.store.Finder(c.ctx, c.options.Now())
	var all []dependants.Workload
	for _, w := range c.workloads.Find(key) {
		if !w.AsksForRestarts() {
			continue
		}
		listed, err := w.Listed(find)
		if err != nil {
			return nil, err
		}
		all = append(all, listed)
	}
	return all, nil
}

func (c *attempt) InjectedFrom(request hierarchy.ID) []hierarchy.ID {
	return slices.Collect(maps.Keys(c.targets.Find(sourceKey(request))))
}

func (c *attempt) Limitations(r *resource.Resource) []string {
	var warnings []string
	if r.Authority != nil {
		warnings = c.unsupported(&r.Authority.Spec)
	}
	if r.AsksForPods || r.Rotation != nil && r.Rotation.Phase != "" {
		warnings = append(warnings, c.unwatched(r.ID.Kind)...)
	}
	return warnings
}

// unsupported warns of what a spec asks for, and this operator or cluster cannot do.
func (o *operator) unsupported(spec *v1.CertificateAuthoritySpec) []string {
	var warnings []string
	if spec.Revocation != nil && spec.Revocation.URL != "" && o.options.RevocationAddress == "" {
		warnings = append(warnings, "spec.revocation.url: certificates point there, but the operator serves nothing; start it with --revocation-bind-address")
	}
	for _, kind := range []string{store.KindCSR, store.KindPodRequest} {
		if spec.ClusterSigner != nil && !o.store.Handles(kind) {
			warnings = append(warnings, "spec.clusterSigner: "+o.store.WhyNotHandled(kind))
		}
	}
	if spec.Trust != nil && spec.Trust.ClusterTrustBundle && !o.store.Handles(store.KindTrustBundle) {
		warnings = append(warnings, "spec.trust.clusterTrustBundle: "+o.store.WhyNotHandled(store.KindTrustBundle))
	}
	if o.store.Confined() && selectsByLabel(spec) {
		warnings = append(warnings, "namespaceSelector: with --watch-namespaces the operator cannot see labels, so only {} selects anything; list namespaces by name")
	}
	return warnings
}

func selectsByLabel(spec *v1.CertificateAuthoritySpec) bool {
	hasTerms := func(s *metav1.LabelSelector) bool { return s != nil && len(s.MatchLabels)+len(s.MatchExpressions) > 0 }
	if spec.Trust != nil && hasTerms(spec.Trust.NamespaceSelector) {
		return true
	}
	return slices.ContainsFunc(spec.Policy, func(e v1.PolicyEntry) bool { return hasTerms(e.NamespaceSelector) })
}

// unwatched warns of the dependants that a rotation cannot see, for want of a permission.
func (o *operator) unwatched(kind string) []string {
	var warnings []string
	unserved := o.store.Access.Unserved()
	if len(unserved) > 0 && kind == v1.KindCertificateAuthority {
		warnings = append(warnings, "spec.rotation: the operator may not watch namespace "+strings.Join(unserved, " or ")+
			", so nothing there is updated; create it and its Role, or take it out of --watch-namespaces")
	}
	kinds := o.workloads.Refused(unserved)
	if kind == v1.KindCertificateAuthority {
		kinds = append(kinds, o.targets.Refused(unserved)...)
	}
	if len(kinds) > 0 {
		warnings = append(warnings, "spec.rotation: the operator may not watch any "+strings.Join(kinds, " or ")+", so none is updated or waited for; apply the roles of this release")
	}
	return warnings
}
