package laws

import (
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/inject"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/hmackey"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/request"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/workload"
)

// This file is to the cluster in memory what package controllers is to a real one.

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
	o := m.find(id.Name)
	switch {
	case m.deployment(id.Name) != nil:
		m.restart(m.deployment(id.Name), f)
		return
	case m.target(id.Name) != nil:
		m.inject(m.target(id.Name), f)
		return
	case o == nil:
		m.tracker.Forget(id)
		return
	case id.Kind == hierarchy.KindTrustCopies:
		m.copyTrust(o.(*v1.CertificateAuthority))
		return
	}
	e := &env{memory: m, self: id}
	stored := m.secret(o)
	offers := must(signing.Offers(e, nodeOf(o)))
	outcome, updated := e.decide(o, stored)
	switch {
	case outcome.Secret != nil && f == secretNotWritten:
		m.tracker.Fail(dependants.Record{Node: nodeOf(o), Dependant: dependants.Certificate{}, Problem: errWrite.Error()})
		m.enqueue(id)
		return
	case outcome.Secret != nil:
		if stored != nil || managed.WasInUse(outcome.Secret, fieldsOf(o).status) {
			workload.Stamp(outcome.Secret, dataOf(stored), outcome.Secret.Data, m.clock)
		}
		m.saveSecret(outcome.Secret, false)
		if id.Kind == v1.KindCertificateRequest {
			// Its own write does not queue it.
			m.queue = slices.DeleteFunc(m.queue, func(other hierarchy.ID) bool { return other == id })
		}
		if m.judge != nil {
			m.judge.secretWritten(o, stored, outcome.Secret)
		}
	}
	if id.Kind != v1.KindHMACKey {
		m.tracker.Record(outcome.Record(nodeOf(updated), offers))
	}
	switch updated := updated.(type) {
	case *v1.CertificateAuthority:
		m.tracker.KeepGoals(id.Name, e.goals)
		updated.Status.Blocked = must(m.tracker.Blocked(id, e.givenUp, fieldsOf(o).blocked, e.listers()))
	case *v1.HMACKey:
		updated.Status.Blocked = must(m.tracker.Blocked(id, e.givenUp, fieldsOf(o).blocked, e.listers()))
	}

	m.timers[id] = outcome.RequeueAt
	if f == statusNotWritten {
		m.enqueue(id)
		return
	}
	fieldsOf(updated).status.Conditions = outcome.Conditions()
	if !reflect.DeepEqual(o, updated) {
		m.replace(o, updated)
	}
	if m.judge != nil {
		m.judge.statusWritten(updated)
	}
}

func (e *env) decide(o object, stored *corev1.Secret) (plan.Outcome, object) {
	switch o := o.(type) {
	case *v1.CertificateAuthority:
		updated := *o
		return store(stored, must(authority.Decide(o, stored, e, e.clock)), &updated.Status), &updated
	case *v1.CertificateRequest:
		updated := *o
		return store(stored, must(request.Decide(o, stored, e, e.clock)), &updated.Status), &updated
	}
	updated := *o.(*v1.HMACKey)
	return store(stored, must(hmackey.Decide(o.(*v1.HMACKey), stored, e, e.clock)), &updated.Status), &updated
}

// store refuses as the API server would.
func store[Status any](stored *corev1.Secret, result plan.Result[Status], status *Status) plan.Outcome {
	if result.Secret != nil && isImmutable(stored) {
		result = result.Refused(plan.Problemf(v1.ReasonSecretConflict, "it is immutable"))
	}
	*status = result.Status
	return result.Outcome
}

func (m *memory) copyTrust(a *v1.CertificateAuthority) {
	record := dependants.Record{Node: trustNode(a), Dependant: dependants.TrustCopies{Empty: true}}
	defer func() { m.tracker.Record(record) }()
	if a.Spec.Trust == nil {
		return
	}
	e := &env{memory: m}
	issuer := must(signing.Lookup(e, nameOf(a)))
	content, target := issuer.TrustCopy(), trustCopyOf(a)
	held := dataOf(m.secrets[target])
	if files := content.Files(held); files != nil && !maps.EqualFunc(held, files, slices.Equal) {
		written := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: target.Namespace, Name: target.Name}, Data: files}
		metav1.SetMetaDataAnnotation(&written.ObjectMeta, managed.CopyOfAnnotation, nameOf(a).String())
		if stored := m.secrets[target]; stored != nil {
			for _, stamp := range []string{managed.ChangedAnnotation, managed.CRLChangedAnnotation} {
				written.Annotations[stamp] = stored.Annotations[stamp]
			}
			workload.Stamp(written, held, files, m.clock)
		}
		m.saveSecret(written, false)
	}
	record.Dependant = dependants.TrustCopies{Namespace: a.Namespace, Trust: content.Trust, Empty: !issuer.HasCertificate(), Copies: 1}
}

func trustCopyOf(a *v1.CertificateAuthority) name {
	return name{Namespace: a.Namespace, Name: string(a.Spec.Trust.SecretName)}
}

func trustNode(a *v1.CertificateAuthority) hierarchy.Node {
	return hierarchy.Node{ID: copiesOf(nameOf(a)), UID: a.UID, Issuers: []name{nameOf(a)}}
}

func nodeOf(o object) hierarchy.Node {
	switch o := o.(type) {
	case *v1.CertificateAuthority:
		return hierarchy.AuthorityNode(o)
	case *v1.CertificateRequest:
		return hierarchy.RequestNode(o)
	}
	return hierarchy.Node{}
}

func (e *env) listDependants(of name) (all []dependants.Record, _ error) {
	if a := e.authority(of); a != nil && a.Spec.Trust != nil {
		all = append(all, dependants.Record{Node: trustNode(a), Dependant: dependants.TrustCopies{}})
	}
	for _, o := range e.objects {
		if node := nodeOf(o); must(signing.Concerns(e, of, node)) {
			all = append(all, dependants.Record{Node: node, Dependant: dependants.Certificate{}})
		}
	}
	for _, t := range e.targets {
		if node := inject.NodeOf(t.Kind, t, e); slices.Contains(node.Issuers, of) {
			all = append(all, dependants.Record{Node: node, Dependant: dependants.Bundle{}})
		}
	}
	return all, nil
}

// objectChanged and secretChanged take nil for either version.
func (m *memory) objectChanged(before, after object) {
	o := before
	if o == nil {
		o = after
	}
	matters := before == nil || after == nil || before.GetGeneration() != after.GetGeneration() || ready(before).Reason != ready(after).Reason
	if kindOf(o) == v1.KindCertificateAuthority && matters {
		m.issuerChanged(nameOf(o))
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
		if slices.Contains(sourcesOf(o), ref) || o.GetName() == owner {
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
			if !slices.Contains(nodeOf(o).Follows(), reached[i]) {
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

func sourcesOf(o object) []source.Ref {
	switch o := o.(type) {
	case *v1.CertificateAuthority:
		return authority.Sources(o)
	case *v1.CertificateRequest:
		return request.Sources(o)
	}
	return hmackey.Sources(o.(*v1.HMACKey))
}
