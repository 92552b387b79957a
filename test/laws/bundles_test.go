package laws

import (
	"encoding/json"
	"slices"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/inject"
)

// This file has the APIServices of a cluster in memory, which the real code injects into.

type target struct {
	inject.Target
	// source is the request or authority that its annotation names.
	source     hierarchy.ID
	unwritable bool
	// unseen is set until the operator has acted on its annotation.
	unseen bool
	// moving is set from an edit of the hierarchy until the operator has come to rest.
	moving bool
	// missed are the certificates that there were when it, or the hierarchy, was last
	// edited. Their Publishing may have counted its dependants before.
	missed []*certificate
}

func (t *target) id() hierarchy.ID { return hierarchy.ID{Kind: t.Kind, Name: nameOf(t)} }

func (m *memory) target(n name) *target {
	if i := slices.IndexFunc(m.targets, func(t *target) bool { return nameOf(t) == n }); i >= 0 {
		return m.targets[i]
	}
	return nil
}

func (m *memory) addTarget(called string, source object) *target {
	t := &target{}
	t.Kind, t.Name, t.UID, t.Spec.Service = "APIService", called, "1", &struct{}{}
	m.targets = append(m.targets, t)
	m.annotate(t, source)
	return t
}

func (m *memory) annotate(t *target, source object) {
	annotation := v1.InjectFromAnnotation
	if kindOf(source) == v1.KindCertificateAuthority {
		annotation = v1.InjectFromAuthorityAnnotation
	}
	t.source, t.unseen = idOf(source), true
	t.missed = slices.Clip(m.judge.issued)
	t.Annotations = map[string]string{annotation: nameOf(source).String()}
	m.enqueue(t.id())
}

func (m *memory) endMoves() {
	for _, t := range m.targets {
		if t.moving {
			t.missed, t.moving = slices.Clip(m.judge.issued), false
		}
	}
}

// sourceChanged queues the targets that name a request or an authority.
func (m *memory) sourceChanged(source name) {
	for _, t := range m.targets {
		if t.source.Name == source {
			m.enqueueSoon(t.id())
		}
	}
}

func (m *memory) inject(t *target, e *attempt) {
	if t.unseen {
		t.missed, t.unseen = slices.Clip(m.judge.issued), false
	}
	decision, node := must(inject.Decide(&t.Target, e, m.engine.View(e))), inject.NodeOf(t.Kind, t, e)
	switch {
	case decision.Patch == nil:
	case t.unwritable:
		m.engine.Tracker.Record(decision.Refused(node, "it is refused"))
		return
	case e.fault != noFault:
		m.engine.Fail(e, node, errWrite)
		m.enqueueSoon(t.id())
		return
	default:
		var patch []struct{ Value []byte }
		must(0, json.Unmarshal(decision.Patch, &patch))
		t.Spec.CABundle = patch[1].Value
	}
	m.engine.Tracker.Record(decision.Record())
}

func (e *attempt) Request(n name) *v1.CertificateRequest {
	request, _ := e.find(n).(*v1.CertificateRequest)
	return request
}

func (e *attempt) Secret(n name) (*corev1.Secret, error) { return e.secrets[n], nil }

func (e *attempt) InjectedFrom(request hierarchy.ID) []hierarchy.ID {
	var ids []hierarchy.ID
	for _, t := range e.targets {
		if t.source == request {
			ids = append(ids, t.id())
		}
	}
	return ids
}
