// Package signing is the one way to a certificate, for every kind of object.
//
// [Prepare] takes what a spec asks for through its template, its issuer's policy
// and the limits of the chain. Only the [Prepared] that it returns can be signed.
//
// An [Issuer] is an authority as everything else sees it. It signs, but no name
// that this package exports gives out its key.
package signing

import (
	"errors"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/policy"
	"certwright.io/certwright/pkg/san"
)

// Env is what signing reads of its surroundings.
type Env interface {
	// Issuer returns an authority as [NewIssuer] does, or nil if there is none of that name.
	Issuer(name types.NamespacedName) *Issuer
	// AuthoritiesIn names the authorities of a namespace.
	AuthoritiesIn(namespace string) []types.NamespacedName
	// NamespaceLabels returns nil if the labels cannot be known.
	NamespaceLabels(namespace string) labels.Set
}

// A Spec is what an object asks to have signed.
type Spec struct {
	// Namespace is the object's.
	Namespace string
	// IssuerRef is nil for a self-signed certificate.
	IssuerRef   *v1.IssuerReference
	Template    string
	Overrides   v1.Overrides
	RenewBefore v1.Duration
	// Request lacks its template, and its key if that is to be generated.
	Request issuer.Request
	// Approved is set when a person's approval takes the place of the policy.
	Approved bool
}

// Prepare checks a spec. Its error is a [*plan.Problem].
func Prepare(spec Spec, env Env, now time.Time, report *plan.Report) (*Prepared, error) {
	overrides, err := parseOverrides(spec.Overrides)
	if err != nil {
		return nil, plan.InvalidSpec(err)
	}
	renewBefore, err := plan.ParseDuration("renewBefore", spec.RenewBefore, 0)
	if err != nil {
		return nil, plan.InvalidSpec(err)
	}
	ca, rules, err := findIssuer(spec, env)
	if err != nil {
		return nil, err
	}

	request, err := applyTemplate(spec, overrides, ca)
	if err != nil {
		return nil, err
	}
	warnOfOverrides(overrides, report)
	p := &Prepared{issuer: ca, namespace: spec.Namespace, request: request, renewBefore: renewBefore, inputs: inputsOf(spec, request)}
	if ca == nil {
		return p, nil
	}

	if rules != nil {
		ask := policy.Ask{Namespace: spec.Namespace, Template: spec.Template, Overrides: overrides, Request: request, OfferedNames: ca.offeredOf(spec)}
		p.request, err = policy.Judge(rules, ask, now)
		if err != nil {
			return nil, ca.denial(err)
		}
	}

	if err := ca.checkReady(now); err != nil {
		return nil, err
	}
	if err := ca.checker.Check(p.request, now); err != nil {
		return nil, AsProblem(err)
	}
	return p, nil
}

// findIssuer returns the spec's issuer, with the rules that bind the spec there.
// Either may be nil.
func findIssuer(spec Spec, env Env) (*Issuer, []*policy.Rule, error) {
	if spec.IssuerRef == nil {
		return nil, nil, nil
	}
	name := hierarchy.IssuerName(spec.Namespace, spec.IssuerRef)
	ca := Lookup(env, name)
	if ca == nil {
		return nil, nil, plan.Problemf(v1.ReasonIssuerNotFound, "spec.issuerRef: there is no CertificateAuthority %q in namespace %s; create it, or correct the reference", name.Name, name.Namespace)
	}
	if spec.Approved {
		return ca, nil, nil
	}
	rules, err := ca.rulesFor(spec.Namespace, env)
	return ca, rules, err
}

// inputsOf identifies what was asked for, apart from the key. What the issuer
// adds or cuts is not in it: that reaches a certificate when it is renewed.
func inputsOf(spec Spec, r issuer.Request) string {
	return managed.Digest(hierarchy.IssuerText(spec.Namespace, spec.IssuerRef), r.Template.Digest(), string(r.Subject.DER()), digestOfNames(r.Names))
}

// digestOfNames is the same for the same names in any order.
func digestOfNames(n san.Names) string {
	var names []string
	for _, name := range n.DNS {
		names = append(names, "dns:"+name)
	}
	for _, address := range n.Emails {
		names = append(names, "email:"+address)
	}
	for _, uri := range n.URIs {
		names = append(names, "uri:"+uri)
	}
	for _, ip := range n.IPs {
		names = append(names, "ip:"+ip.String())
	}
	for _, other := range n.Other {
		names = append(names, "other:"+string(other))
	}
	slices.Sort(names)
	return managed.Digest(names...)
}

// AsProblem gives an error of pkg/issuer its reason.
func AsProblem(err error) *plan.Problem {
	_, violatesConstraint := errors.AsType[*issuer.ConstraintError](err)
	switch {
	case violatesConstraint:
		return plan.Problemf(v1.ReasonConstraintViolation, "spec.%v", err)
	case errors.Is(err, issuer.ErrExpired):
		return plan.Problemf(v1.ReasonExpired, "spec.%v", err)
	case errors.Is(err, issuer.ErrSigner):
		return plan.Problemf(v1.ReasonKeyUnavailable, "spec.privateKey: %v", err).WithRetry()
	}
	return plan.InvalidSpec(err)
}
