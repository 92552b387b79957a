package laws

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/controlplane"
	"certwright.io/certwright/test/rig/needs"
)

var replays = flag.Int("replays", 2, "how many histories to replay against a real API server")

// A replay is shorter than a history in memory, since its time is real.
const (
	stepsPerReplay = 20
	replayUnit     = 2 * time.Second
)

// TestReplay takes generated histories through the built binary. The judge cannot
// see each write there, so it checks the laws that hold at rest, after every step.
// Handshakes in real time are for test/e2e.
func TestReplay(t *testing.T) {
	needs.Program(t, "openssl")
	plane := must(controlplane.Start(controlplane.Options{}))
	t.Cleanup(func() { _ = plane.Stop() })
	scheme := runtime.NewScheme()
	must(0, errors.Join(corev1.AddToScheme(scheme), v1.AddToScheme(scheme)))
	c := must(client.New(plane.Config, client.Options{Scheme: scheme}))

	for i := range uint64(*replays) {
		s := scriptOf(*firstSeed+i, stepsPerReplay, 1)
		t.Run(fmt.Sprint("seed ", s.seed), func(t *testing.T) {
			r := &realCluster{t: t, plane: plane, client: c, namespaces: []string{fmt.Sprint("pki-", s.seed), fmt.Sprint("shop-", s.seed)}}
			for _, namespace := range r.namespaces {
				must(0, c.Create(t.Context(), &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: namespace}}))
			}
			h := newHistory(r, replayUnit, r.namespaces[0], r.namespaces[1])
			r.judge = h.judge
			h.judge.peers.unseen = true
			r.start()
			defer r.stop()
			v := violationIn(func() {
				h.random = rand.New(rand.NewPCG(s.seed, 1))
				h.setScene()
				for _, step := range s.steps {
					h.random = rand.New(rand.NewPCG(step.seed, 0))
					step.do(h)
					h.pass(0)
				}
				h.start()
				h.pass(0)
			})
			if v != "" {
				t.Fatalf("%s\n%s", strings.Join(h.log, "\n"), v)
			}
			t.Logf("checks by law: %v", h.judge.tally.checks[1:])
		})
	}
}
