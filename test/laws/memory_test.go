package laws

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"math/rand/v2"
	"path"
	"reflect"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/ocsp"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/engine"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/workload"
	"certwright.io/certwright/test/rig/keystoretest"
)

// memory is a cluster with a clock of its own. Its operator is the real engine,
// and reconciles only what an event or a timer has queued.
type memory struct {
	state
	clock  time.Time
	judge  *judge
	random *rand.Rand
	token  keystoretest.Memory
	uids   int

	// engine is nil while the operator is stopped.
	engine    *engine.Engine
	restarter *workload.Restarter
	// delayed is reconciled once the queue is empty, unless it is queued meanwhile.
	queue, delayed []hierarchy.ID
	timers         map[hierarchy.ID]time.Time
	issuers        map[name]parsedIssuer
}

func newMemory() *memory {
	m := &memory{
		state: state{secrets: map[name]*corev1.Secret{}},
		clock: time.Date(2030, time.March, 1, 12, 0, 0, 250e6, time.UTC), random: rand.New(rand.NewPCG(0, 0)),
		token: keystoretest.Memory{Keys: map[string]crypto.Signer{}}, issuers: map[name]parsedIssuer{},
	}
	m.start()
	return m
}

func (m *memory) current() *state { return &m.state }

func (m *memory) now() time.Time { return m.clock }

func (m *memory) apply(o object) {
	old := m.find(nameOf(o))
	o = withStatusOf(o, old)
	if old == nil {
		m.uids++
		o.SetUID(types.UID(fmt.Sprint(m.uids)))
		o.SetGeneration(1)
	} else {
		o.SetUID(old.GetUID())
		o.SetGeneration(old.GetGeneration() + 1)
	}
	if len(m.targets) > 0 && (old == nil || !reflect.DeepEqual(fieldsOf(old).issuerRef, fieldsOf(o).issuerRef)) {
		for _, t := range m.targets {
			t.moving = true
		}
	}
	m.replace(old, o)
	m.enqueue(idOf(o))
}

func (m *memory) remove(o object) {
	m.replace(m.find(nameOf(o)), nil)
	m.enqueue(idOf(o))
}

func (m *memory) setStatus(o object) {
	old := m.find(nameOf(o))
	m.replace(old, withStatusOf(old, o))
	m.enqueue(idOf(o))
}

// replace takes nil for either object.
func (m *memory) replace(old, o object) {
	switch i := slices.Index(m.objects, old); {
	case old == nil:
		m.objects = append(m.objects, o)
	case o == nil:
		m.objects = slices.Delete(slices.Clone(m.objects), i, i+1)
	default:
		m.objects[i] = o
	}
	m.objectChanged(old, o)
}

func (m *memory) putSecret(s *corev1.Secret) { m.saveSecret(s, true) }

func (m *memory) saveSecret(s *corev1.Secret, byHand bool) {
	old := m.secrets[nameOf(s)]
	s.CreationTimestamp = m.timestamp()
	if old != nil {
		s.CreationTimestamp = old.CreationTimestamp
	}
	if len(m.deployments) > 0 {
		m.judge.noteChange(nameOf(s), m.judge.read(old), m.judge.read(s), byHand)
	}
	m.secrets[nameOf(s)] = s
	m.secretChanged(old, s)
}

func (m *memory) removeSecret(n name) {
	if old := m.secrets[n]; old != nil {
		delete(m.secrets, n)
		m.secretChanged(old, nil)
	}
}

func (m *memory) putInToken(uri string, key crypto.Signer) bool {
	m.token.Keys[uri] = key
	return true
}

func (m *memory) stop() { m.engine = nil }

func (m *memory) start() {
	if m.engine != nil {
		return
	}
	tracker := dependants.NewTracker(func(id hierarchy.ID, _ time.Duration) { m.enqueueSoon(id) })
	m.engine = &engine.Engine{Tracker: tracker, Stores: m.token.Stores(), Now: m.now}
	// One place for each namespace.
	m.restarter = workload.NewRestarter(tracker, 2, m.enqueue)
	m.queue, m.delayed = nil, nil
	m.timers = map[hierarchy.ID]time.Time{}
	for _, o := range m.objects {
		m.enqueue(idOf(o))
		if kindOf(o) == v1.KindCertificateAuthority {
			m.enqueue(copiesOf(nameOf(o)))
		}
	}
	for _, d := range m.deployments {
		m.judge.disturbed = m.clock
		m.restarter.Resume(workload.From(d.Deployment), m.clock)
		m.enqueue(d.id())
	}
	for _, t := range m.targets {
		m.enqueue(t.id())
	}
}

func (m *memory) enqueue(id hierarchy.ID) {
	m.delayed = slices.DeleteFunc(m.delayed, func(other hierarchy.ID) bool { return other == id })
	if !slices.Contains(m.queue, id) {
		m.queue = append(m.queue, id)
	}
}

// enqueueSoon is for what the operator queues with a delay, which may be long enough
// for everything else or not.
func (m *memory) enqueueSoon(id hierarchy.ID) {
	if m.random.IntN(8) == 0 {
		m.enqueue(id)
	} else if !slices.Contains(m.queue, id) && !slices.Contains(m.delayed, id) {
		m.delayed = append(m.delayed, id)
	}
}

// work reconciles up to n of the queued objects, in any order. If it is flaky,
// some writes fail.
func (m *memory) work(n int, flaky bool) {
	for ; n > 0 && m.engine != nil && len(m.queue)+len(m.delayed) > 0; n-- {
		if len(m.queue) == 0 {
			m.queue, m.delayed = m.delayed, nil
		}
		i := m.random.IntN(len(m.queue))
		id := m.queue[i]
		m.queue = slices.Delete(m.queue, i, i+1)
		f := noFault
		if flaky && m.random.IntN(4) == 0 {
			f = []fault{secretNotWritten, statusNotWritten}[m.random.IntN(2)]
		}
		m.reconcile(id, f)
	}
}

// reconcileFirst takes an object out of its turn.
func (m *memory) reconcileFirst(o object) {
	m.queue = slices.DeleteFunc(m.queue, func(id hierarchy.ID) bool { return id == idOf(o) })
	m.reconcile(idOf(o), noFault)
}

func (m *memory) pass(d time.Duration) {
	end := m.clock.Add(d)
	for m.engine != nil {
		m.work(2000, false)
		if len(m.queue) > 0 {
			breach("the cluster does not come to rest: %v", m.queue)
		}
		m.endMoves()
		if m.judge != nil {
			m.judge.atRest()
		}
		next := m.nextPodEnd(end.Add(1))
		for _, at := range m.timers {
			if !at.IsZero() && at.Before(next) {
				next = at
			}
		}
		if next.After(end) {
			break
		}
		m.clock = next
		m.fireTimers()
	}
	m.clock = end
	m.rollAll()
}

func (m *memory) fireTimers() {
	m.rollAll()
	for _, d := range m.deployments {
		if at := m.timers[d.id()]; !at.IsZero() && !at.After(m.clock) {
			m.enqueue(d.id())
		}
	}
	for _, o := range m.objects {
		if at := m.timers[idOf(o)]; !at.IsZero() && !at.After(m.clock) {
			m.enqueue(idOf(o))
		}
	}
	for id, at := range m.timers {
		if !at.After(m.clock) {
			delete(m.timers, id)
		}
	}
}

// expectIdle finds a change for which nothing was queued.
func (m *memory) expectIdle() {
	m.pass(0)
	for _, o := range slices.Clone(m.objects) {
		secret := m.secret(o)
		m.reconcile(idOf(o), noFault)
		if after := m.find(nameOf(o)); m.secret(o) != secret || !equality.Semantic.DeepEqual(o, after) {
			breach("%s had something to do, and was not queued:\n%s\n%s", o.GetName(), describe(o), describe(after))
		}
	}
}

func (m *memory) verify(s *corev1.Secret) error {
	f := m.judge.read(s)
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), CurrentTime: m.clock, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}}
	for _, c := range f.roots {
		options.Roots.AddCert(c.Certificate)
	}
	for _, c := range f.own[1:] {
		options.Intermediates.AddCert(c.Certificate)
	}
	_, err := f.own[0].Verify(options)
	return err
}

func (m *memory) reportsRevoked(c, issuer *certificate) error {
	address := c.CRLDistributionPoints[0]
	id := strings.TrimSuffix(path.Base(address), signing.CRLSuffix)
	for _, o := range m.objects {
		a, ok := o.(*v1.CertificateAuthority)
		if !ok || a.Namespace != path.Base(path.Dir(path.Dir(address))) {
			continue
		}
		served := m.parsed(a).served()[id]
		if served.CRL == nil || served.Responder == nil {
			continue
		}
		answer, _ := served.Responder.Respond(must(ocsp.CreateRequest(c.Certificate, issuer.Certificate, nil)), m.clock)
		return checkAnswers(c, issuer, served.CRL.DER, answer, m.clock)
	}
	return errors.New(address + " is not served")
}

func checkAnswers(c, issuer *certificate, crl, answer []byte, now time.Time) error {
	list, err := x509.ParseRevocationList(crl)
	if err != nil {
		return err
	}
	response, err := ocsp.ParseResponseForCert(answer, c.Certificate, issuer.Certificate)
	switch {
	case err != nil:
		return err
	case response.Status != ocsp.Revoked:
		return errors.New("OCSP says that it is good")
	case !now.Before(list.NextUpdate):
		return errors.New("the CRL is stale")
	case !slices.ContainsFunc(list.RevokedCertificateEntries, func(e x509.RevocationListEntry) bool { return e.SerialNumber.Cmp(c.SerialNumber) == 0 }):
		return errors.New("the CRL lacks it")
	}
	return list.CheckSignatureFrom(issuer.Certificate)
}
