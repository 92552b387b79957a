package inject

import (
	"errors"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
)

// Env is what a decision reads beyond its target and the authorities.
type Env interface {
	// Request and Secret return nil if there is none of that name.
	Request(name types.NamespacedName) *v1.CertificateRequest
	Secret(name types.NamespacedName) (*corev1.Secret, error)
}

// A Decision is what to do about one target.
type Decision struct {
	// Patch is a JSON patch, or nil if the target stays as it is.
	Patch []byte
	// Summary says what the patch does.
	Summary string
	// Problem is what to say on the target, or nil.
	Problem *plan.Problem

	node hierarchy.Node
	// held is what the target has, and wanted what it has once it is patched.
	held, wanted dependants.Bundle
}

// Record returns what to tell the tracker once the patch is stored.
func (d Decision) Record() dependants.Record {
	return dependants.Record{Node: d.node, Dependant: d.wanted}
}

// Refused is [Decision.Record] for a target that the API server does not let be
// patched. If it cannot even be read, the decision is zero.
func (d Decision) Refused(node hierarchy.Node, cause string) dependants.Record {
	d.held.Stuck = true
	return dependants.Record{Node: node, Dependant: d.held, Problem: cause, Unwritable: []v1.BlockedDependant{dependants.AsBlocked(node.ID, cause)}}
}

// NodeOf returns a marked object's place in the hierarchy: that of its source.
func NodeOf(kind string, target metav1.Object, env Env) hierarchy.Node {
	node := hierarchy.Node{ID: hierarchy.ID{Kind: kind, Name: types.NamespacedName{Name: target.GetName()}}, UID: target.GetUID()}
	from, _ := SourceOf(target) // One that names nothing is below nothing.
	switch from.Kind {
	case v1.KindCertificateAuthority:
		node.Issuers = []types.NamespacedName{from.Name}
	case v1.KindCertificateRequest:
		if request := env.Request(from.Name); request != nil {
			node.Source = from
			node.Issuers = hierarchy.RequestNode(request).Issuers
		}
	}
	return node
}

// Decide decides on a marked target.
func Decide(target *Target, env Env, authorities signing.Env) (Decision, error) {
	d := Decision{node: NodeOf(target.Kind, target, env), wanted: dependants.Bundle{Empty: true}}
	err := d.fill(target, env, authorities)
	if problem, isProblem := errors.AsType[*plan.Problem](err); isProblem {
		d.Problem = problem
		return d, nil
	}
	return d, err
}

func (d *Decision) fill(target *Target, env Env, authorities signing.Env) error {
	from, err := SourceOf(target)
	if err != nil {
		return err
	}
	fields, err := target.fields()
	if err != nil {
		return err
	}
	d.held = dependants.Bundle{Roots: commonRoots(fields)}
	// A source that is missing may come back in the middle of a rotation.
	d.wanted = d.held

	var bundle []byte
	if from.Kind == v1.KindCertificateAuthority {
		bundle, err = fromAuthority(from.Name, fields[0].bundle, authorities)
	} else {
		bundle, err = fromRequest(from.Name, env)
	}
	if err != nil {
		return err
	}
	// Its owner can write anything to a Secret. Nothing but certificates leaves it.
	roots, err := cert.ParseAll(bundle)
	if err != nil {
		d.wanted.Empty = from.Kind == v1.KindCertificateAuthority
		return missing("%s %s has no ca.crt yet; see its status", from.Kind, from.Name)
	}
	d.wanted = dependants.Bundle{Roots: dependants.Fingerprints(roots)}
	d.Summary = fmt.Sprintf("Set every caBundle to the ca.crt of %s %s; certificates in it: %d", from.Kind, from.Name, len(roots))
	d.Patch = target.patch(fields, cert.PEM(roots...))
	return nil
}

func missing(format, kind string, name types.NamespacedName) error {
	return plan.Problemf(v1.ReasonSourceNotFound, "Every caBundle stays as it is, since "+format, kind, name)
}

const notFound = "there is no %s %s; create it, or correct the annotation"

// fromAuthority gives what a trust copy would get.
func fromAuthority(name types.NamespacedName, held []byte, env signing.Env) ([]byte, error) {
	ca := signing.Lookup(env, name)
	if ca == nil {
		return nil, missing(notFound, v1.KindCertificateAuthority, name)
	}
	return ca.TrustCopy().Bundle(held), nil
}

// fromRequest reads only a Secret that is the request's own, since its spec can name any.
func fromRequest(name types.NamespacedName, env Env) ([]byte, error) {
	request := env.Request(name)
	if request == nil {
		return nil, missing(notFound, v1.KindCertificateRequest, name)
	}
	secret, err := env.Secret(managed.SecretName(request, request.Spec.SecretName))
	if secret == nil || secret.Annotations[managed.OwnerAnnotation] != managed.Owner(v1.KindCertificateRequest, name.Name) {
		return nil, err
	}
	return secret.Data[managed.BundleKey], nil
}

func commonRoots(fields []field) []string {
	var common []string
	for i, f := range fields {
		roots, _ := cert.ParseAll(f.bundle) // A placeholder has none.
		own := dependants.Fingerprints(roots)
		if i == 0 {
			common = own
		}
		common = slices.DeleteFunc(slices.Clone(common), func(root string) bool { return !slices.Contains(own, root) })
	}
	return common
}
