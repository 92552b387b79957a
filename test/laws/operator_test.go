package laws

import (
	"context"
	"errors"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/engine"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/keystore/stores"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
)

// This file calls the engine for the cluster in memory, as package controllers does for a real one.

// A fault is what goes wrong after a decision.
type fault int

const (
	noFault fault = iota
	secretNotWritten
	statusNotWritten
)

var errWrite = errors.New("the write failed")

func idOf(o object) hierarchy.ID { return hierarchy.ID{Kind: kindOf(o), Name: nameOf(o)} }

func copiesOf(authority name) hierarchy.ID {
	return hierarchy.ID{Kind: hierarchy.KindTrustCopies, Name: authority}
}

func (m *memory) reconcile(id hierarchy.ID, f fault) {
	a := &attempt{memory: m, fault: f}
	switch {
	case m.deployment(id.Name) != nil:
		m.restart(m.deployment(id.Name), f)
	case m.target(id.Name) != nil:
		m.inject(m.target(id.Name), a)
	case id.Kind == hierarchy.KindTrustCopies && m.authority(id.Name) == nil:
		m.engine.Tracker.Forget(id)
	case id.Kind == hierarchy.KindTrustCopies:
		ca := m.authority(id.Name)
		must(m.engine.CopyTrust(a, a, ca, must(engine.TrustTargets(a, a, ca))))
	default:
		outcome, err := m.engine.Reconcile(context.Background(), a, id)
		m.timers[id] = outcome.RequeueAt
		switch {
		case errors.Is(err, errWrite):
			m.enqueue(id)
		case err != nil:
			panic(err)
		case m.judge != nil && !outcome.Gone:
			m.judge.statusWritten(m.find(id.Name))
		}
	}
}

func trustCopyOf(a *v1.CertificateAuthority) name {
	return name{Namespace: a.Namespace, Name: string(a.Spec.Trust.SecretName)}
}

// engineForTriggers serves while the operator is stopped, too.
var engineForTriggers = &engine.Engine{Stores: stores.All(stores.Options{})}

// objectChanged and secretChanged take nil for either version.
func (m *memory) objectChanged(before, after object) {
	o := before
	if o == nil {
		o = after
	}
	matters := before == nil || after == nil || kindOf(o) == v1.KindCertificateAuthority && engine.AuthorityChanged(before.(*v1.CertificateAuthority), after.(*v1.CertificateAuthority))
	if kindOf(o) == v1.KindCertificateAuthority && matters {
		m.issuerChanged(nameOf(o))
		for _, other := range m.objects {
			if slices.Contains(resource.Of(other).Node().SearchesIn(), o.GetNamespace()) {
				m.enqueue(idOf(other))
			}
		}
	}
	if kindOf(o) == v1.KindCertificateRequest {
		m.sourceChanged(nameOf(o))
	}
}

func (m *memory) secretChanged(before, after *corev1.Secret) {
	s := after
	if s == nil {
		s = before
	}
	ref := source.Ref{Kind: source.KindSecret, Name: nameOf(s)}
	kind, owner, _ := strings.Cut(s.Annotations["certwright.io/owner"], "/")
	for _, o := range m.objects {
		if slices.Contains(engineForTriggers.Sources(resource.Of(o)), ref) || o.GetName() == owner {
			m.enqueue(idOf(o))
		}
		if a, ok := o.(*v1.CertificateAuthority); ok && a.Spec.Trust != nil && kind == v1.KindCertificateAuthority {
			m.enqueue(copiesOf(nameOf(a)))
		}
	}
	for _, d := range m.deployments {
		if d.secret == ref.Name {
			m.enqueue(d.id())
		}
	}
	if kind == v1.KindCertificateRequest {
		m.sourceChanged(name{Namespace: s.Namespace, Name: owner})
	}
	if kind == v1.KindCertificateAuthority && (before == nil || after == nil || signing.ChangeMatters(before, after)) {
		m.issuerChanged(name{Namespace: s.Namespace, Name: owner})
	}
}

func (m *memory) issuerChanged(changed name) {
	m.enqueue(copiesOf(changed))
	reached := []name{changed}
	for i := 0; i < len(reached); i++ {
		m.sourceChanged(reached[i])
		for _, o := range m.objects {
			if !slices.Contains(resource.Of(o).Node().Follows(), reached[i]) {
				continue
			}
			if i == 0 {
				m.enqueue(idOf(o))
			} else {
				m.enqueueSoon(idOf(o))
			}
			if kindOf(o) == v1.KindCertificateAuthority && !slices.Contains(reached, nameOf(o)) {
				reached = append(reached, nameOf(o))
			}
		}
	}
}
