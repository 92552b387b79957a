package rotation_test

import (
	"bytes"
	"crypto/x509"
	"testing"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/internal/rotation"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
)

const (
	propagation = time.Hour
	overlap     = 2 * time.Hour
)

var start = time.Date(2030, time.March, 1, 12, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newRoot() *keyring.Generation {
	key := must(keys.Generate(keys.ECDSAP256))
	request := issuer.Request{Template: must(issuer.Builtin(issuer.RootCA)), Subject: must(dn.CommonName("root")), PublicKey: key.Public()}
	chain := []*x509.Certificate{must(issuer.SelfSign(request, key, start))}
	return must(keyring.NewGeneration(chain, key, keystore.Location{}, start))
}

// stored returns the keyring as the next reconcile would read it.
func stored(ring keyring.Keyring) keyring.Keyring {
	secret := must(keyring.Claim(&v1.CertificateAuthority{}, nil))
	ring.Save(secret)
	return keyring.Load(secret.Data)
}

// TestPhases follows the table of that name in docs/rotation.md.
func TestPhases(t *testing.T) {
	old, next := newRoot(), newRoot()
	ring := stored(rotation.Start(keyring.Load(map[string][]byte{}), old, nil))
	ring = rotation.Start(ring, next, nil)

	now := start
	for i, step := range []struct {
		after      time.Duration
		waiting    int
		phase      v1.Phase
		waitingFor string
		signs      *keyring.Generation
		roots      int
	}{
		// No dependant can have a root that has not been stored yet.
		{0, 0, v1.Publishing, "dependants to learn of the next certificate", old, 2},
		{9 * propagation, 1, v1.Publishing, "dependants to learn of the next certificate", old, 2},
		{0, 0, v1.Publishing, "propagation", old, 2},
		// The end of a wait is in the keyring, so a recount does not start it again.
		{propagation - time.Second, 1, v1.Publishing, "propagation", old, 2},
		{time.Second, 0, v1.Reissuing, "dependants to be reissued", next, 2},
		{9 * overlap, 1, v1.Reissuing, "dependants to be reissued", next, 2},
		{0, 0, v1.Retiring, "overlap", next, 2},
		{overlap - time.Second, 1, v1.Retiring, "overlap", next, 2},
		{time.Second, 0, "", "", next, 1},
	} {
		now = now.Add(step.after)
		before := managed.Encode(ring)
		advanced, status := advance(ring, now, step.waiting)
		if !bytes.Equal(managed.Encode(ring), before) {
			t.Fatalf("step %d changed the keyring that it was given", i)
		}
		ring = stored(advanced)
		if status.Phase != step.phase || status.WaitingFor != step.waitingFor {
			t.Fatalf("step %d is %q, waiting for %q", i, status.Phase, status.WaitingFor)
		}
		if ring.KeyID() != step.signs.KeyID() || len(ring.Roots()) != step.roots {
			t.Fatalf("step %d signs with key %s, and trusts %d roots", i, ring.KeyID(), len(ring.Roots()))
		}
	}
}

// advance answers every goal that the step sets: so many dependants are waiting, and no pod.
func advance(ring keyring.Keyring, now time.Time, waiting int) (keyring.Keyring, v1.RotationStatus) {
	counts := dependants.Counts{Dependants: map[dependants.Goal]dependants.Progress{}, Pods: map[dependants.PodGoal]dependants.PodProgress{}}
	for {
		report := plan.NewReport(now, counts)
		advanced, status := rotation.Advance(ring.Clone(), rotation.Input{Now: now, Timing: rotation.Timing{Propagation: propagation, Overlap: overlap}, Report: report})
		result := must(plan.Conclude(report, plan.Outcome{}, status, status))
		goals := result.Goals
		if !result.LacksCount {
			return advanced, status
		}
		for _, goal := range goals.Dependants {
			counts.Dependants[goal] = dependants.Progress{Waiting: waiting}
		}
		for _, goal := range goals.Pods {
			counts.Pods[goal] = dependants.PodProgress{}
		}
	}
}
