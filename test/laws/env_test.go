package laws

import (
	"crypto"
	"errors"
	"reflect"
	"sync"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/keys"
)

// An env is the cluster as one decision sees it.
type env struct {
	*memory
	self    hierarchy.ID
	goals   []dependants.Goal
	givenUp dependants.PodGoal
}

type parsedIssuer struct {
	authority *v1.CertificateAuthority
	secret    *corev1.Secret
	issuer    *signing.Issuer
	served    func() map[string]signing.Served
}

func (m *memory) parsed(a *v1.CertificateAuthority) parsedIssuer {
	p := m.issuers[nameOf(a)]
	if p.authority != a && p.authority != nil && differOnlyInProgress(*p.authority, *a) {
		p.authority = a
		m.issuers[nameOf(a)] = p
	}
	if secret := m.secret(a); p.authority != a || p.secret != secret {
		p = parsedIssuer{authority: a, secret: secret, issuer: signing.NewIssuer(a, secret).WithTokens(&env{memory: m})}
		p.served = sync.OnceValue(p.issuer.Served)
		m.issuers[nameOf(a)] = p
	}
	return p
}

// differOnlyInProgress spares parsing a Secret again for each count of a rotation.
func differOnlyInProgress(a, b v1.CertificateAuthority) bool {
	a.Status.Rotation, a.Status.Blocked = b.Status.Rotation, b.Status.Blocked
	return a.UID == b.UID && a.Generation == b.Generation && reflect.DeepEqual(&a.Status, &b.Status)
}

func (e *env) Issuer(n name) (*signing.Issuer, error) {
	if a := e.authority(n); a != nil {
		return e.parsed(a).issuer, nil
	}
	return nil, nil
}

func (e *env) Source(ref source.Ref) (map[string][]byte, error) {
	if s := e.secrets[ref.Name]; s != nil {
		return s.Data, nil
	}
	return nil, nil
}

func (e *env) SecretsOf(namespace, owner string) (names []string, _ error) {
	for n, s := range e.secrets {
		if n.Namespace == namespace && s.Annotations["certwright.io/owner"] == owner {
			names = append(names, n.Name)
		}
	}
	return names, nil
}

func (e *env) Sources() source.Namespace { return source.In(e, e.self.Name.Namespace) }

func (e *env) NamespaceLabels(string) (labels.Set, error) { return labels.Set{}, nil }

func (e *env) Privileged(string) bool { return true }

func (e *env) NewKey(algorithm keys.Algorithm) (crypto.Signer, error) {
	return keys.Generate(algorithm)
}

func (e *env) TokenKey(uri string, _ []byte) (crypto.Signer, error) {
	if e.token[uri] == nil {
		return nil, errors.New("there is no such key")
	}
	return e.token[uri], nil
}

func (e *env) Progress(goal dependants.Goal) (dependants.Progress, error) {
	e.goals = append(e.goals, goal)
	return e.tracker.Progress(goal, e.listDependants)
}

func (e *env) Pods(goal dependants.PodGoal) (dependants.PodProgress, error) {
	if goal.GivenUp {
		e.givenUp = goal
	}
	return e.tracker.Pods(goal, e.listers())
}

func (e *env) listers() dependants.Listers {
	return dependants.Listers{Dependants: e.listDependants, Workloads: e.listWorkloads}
}
