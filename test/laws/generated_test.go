package laws

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var (
	histories = flag.Int("histories", 100, "how many histories to generate")
	firstSeed = flag.Uint64("seed", 1, "the seed of the first history; the others follow it")
)

const stepsPerHistory = 40

// A script is a history that has yet to happen. Each of its steps has a seed of its
// own, so that leaving one out changes little about the others.
type script struct {
	seed  uint64
	steps []seededStep
}

type seededStep struct {
	do   step
	seed uint64
}

// newScript draws on only some kinds of step. With all of them in every history,
// few handshakes would go long without an exception.
func newScript(seed uint64) script {
	return scriptOf(seed, stepsPerHistory, []float64{0.1, 0.25, 0.5, 1}[seed%4])
}

// scriptOf draws on some share of the kinds of step.
func scriptOf(seed uint64, length int, share float64) script {
	random := rand.New(rand.NewPCG(seed, 0))
	possible := slices.Clone(steps[:alwaysPossible])
	for _, s := range steps[alwaysPossible:] {
		if random.Float64() < share {
			possible = append(possible, s)
		}
	}
	s := script{seed: seed}
	for range length {
		s.steps = append(s.steps, seededStep{possible[random.IntN(len(possible))], random.Uint64()})
	}
	return s
}

// hasPods holds for every third, so for some of each share.
func (s script) hasPods() bool { return s.seed%3 == 0 }

// violationIn returns "" if no law is broken.
func violationIn(run func()) (v violation) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case violation:
			v = cause
		default:
			panic(cause)
		}
	}()
	run()
	return ""
}

func (s script) runInMemory() (*history, violation) {
	h, m := newHistoryInMemory()
	return h, violationIn(func() {
		h.random = rand.New(rand.NewPCG(s.seed, 1))
		h.setScene()
		if s.hasPods() {
			h.addPods(m)
		}
		for _, step := range s.steps {
			h.random = rand.New(rand.NewPCG(step.seed, 2))
			if s.hasPods() && h.chance(3) {
				pick(h, podSteps...)(h, m)
			}
			h.random = rand.New(rand.NewPCG(step.seed, 0))
			m.random = rand.New(rand.NewPCG(step.seed, 1))
			step.do(h)
			if h.chance(4) {
				// The next step comes before the operator has finished with this one.
				h.note("  (in haste)")
				m.work(h.random.IntN(8), true)
				continue
			}
			m.work(h.random.IntN(8), h.chance(4))
			h.pass(time.Second)
		}
		h.start()
		h.pass(12 * h.unit)
		m.expectIdle()
	})
}

// shorten leaves out the steps that a violation does not need.
func (s script) shorten(v violation) script {
	law, _, _ := strings.Cut(string(v), ":")
	for i := len(s.steps) - 1; i >= 0; i-- {
		shorter := script{s.seed, slices.Delete(slices.Clone(s.steps), i, i+1)}
		if _, v := shorter.runInMemory(); v != "" && strings.HasPrefix(string(v), law) {
			s = shorter
		}
	}
	return s
}

func (s script) explain(v violation) string {
	h, again := s.shorten(v).runInMemory()
	if again == "" {
		// Keys and serials are random, and now and then that matters.
		h, _ = s.runInMemory()
		again = v
	}
	text := fmt.Sprintf("-seed=%d -histories=1:\n  %s\n%s", s.seed, strings.Join(h.log, "\n  "), again)
	if *histories == 1 {
		for _, o := range h.current().objects {
			text += "\n" + describe(o)
		}
	}
	return text
}

func TestGeneratedHistories(t *testing.T) {
	const maxFailures = 8
	defer debug.SetGCPercent(debug.SetGCPercent(500)) // The heap is tiny, and all garbage.
	var next, failures atomic.Int64
	var mu sync.Mutex
	total := tally{exempt: map[exception]int{}}
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1); i <= int64(*histories) && failures.Load() < maxFailures; i = next.Add(1) {
				s := newScript(*firstSeed + uint64(i-1))
				h, v := s.runInMemory()
				if v != "" {
					failures.Add(1)
					t.Error(s.explain(v))
				}
				mu.Lock()
				total.add(h.judge.tally)
				mu.Unlock()
			}
		})
	}
	workers.Wait()

	for law := 1; law <= 6; law++ {
		t.Logf("law %d: %d checks", law, total.checks[law])
		if total.checks[law] == 0 && *histories >= 100 {
			t.Errorf("law %d was never checked", law)
		}
	}
	for _, e := range exceptions {
		t.Logf("exception %q: %d", e, total.exempt[e])
	}
}

func TestTheManualStatesEveryException(t *testing.T) {
	manual := string(must(os.ReadFile("../../docs/laws.md")))
	for _, e := range exceptions {
		if !strings.Contains(manual, "| "+string(e)+" |") {
			t.Errorf("docs/laws.md lacks %q", e)
		}
	}
}
