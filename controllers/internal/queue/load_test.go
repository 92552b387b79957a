package queue

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"certwright.io/certwright/test/rig/testinput"
)

// A crew is workers that each hold an object until they are told to finish.
type crew struct {
	t       *testing.T
	started chan reconcile.Request
	finish  chan struct{}
}

func newCrew(t *testing.T, b *bench) crew {
	c := crew{t, make(chan reconcile.Request, 100), make(chan struct{})}
	for range b.order.load.workers {
		go func() {
			for request, shutdown := b.Get(); !shutdown; request, shutdown = b.Get() {
				c.started <- request
				<-c.finish
				b.Done(request)
			}
		}()
	}
	return c
}

func (c crew) expectStarted(want ...string) {
	c.t.Helper()
	synctest.Wait()
	var got []string
	for len(c.started) > 0 {
		got = append(got, (<-c.started).String())
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		c.t.Errorf("%v have started, want %v", got, want)
	}
}

func TestANamespaceGetsOnlyItsShareOfTheWorkers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, limits{workers: 4, background: 4, backgroundShare: 2})
		c := newCrew(t, b)
		b.put(Urgent, Place{}, "a/1 a/2 a/3 a/4")
		c.expectStarted("a/1", "a/2")
		b.put(Background, Place{}, "a/x")
		b.put(Urgent, Place{}, "b/1")
		c.expectStarted("b/1")
		close(c.finish)
		c.expectStarted("a/3", "a/4", "a/x")
	})
}

func TestBackgroundWorkLeavesWorkersForTheOtherLines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, limits{workers: 8, background: 2, backgroundShare: 1})
		c := newCrew(t, b)
		b.put(Background, Place{}, "a/x a/y")
		c.expectStarted("a/x")
		b.put(Background, Place{}, "b/x")
		c.expectStarted("b/x")
		b.put(Background, Place{}, "c/x")
		c.expectStarted()
		b.put(Urgent, Place{}, "a/new")
		b.put(Background, Place{Expiring: true}, "c/late")
		c.expectStarted("a/new", "c/late")
		close(c.finish)
		c.expectStarted("a/y", "c/x")
	})
}

func TestAnObjectThatMovesUpGetsAnIdleWorker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, limits{workers: 8, background: 1, backgroundShare: 1})
		c := newCrew(t, b)
		b.put(Background, Place{}, "slow/x")
		c.expectStarted("slow/x")
		b.put(Background, Place{}, "a/edited a/late a/x")
		c.expectStarted()
		b.put(Urgent, Place{}, "a/edited")
		c.expectStarted("a/edited")
		b.put(Background, Place{Expiring: true}, "a/late")
		c.expectStarted("a/late")
		close(c.finish)
		c.expectStarted("a/x")
	})
}

func TestTheEndOfOneTurnCanStartTwo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, limits{workers: 4, background: 1, backgroundShare: 1})
		c := newCrew(t, b)
		b.put(Background, Place{}, "a/x")
		c.expectStarted("a/x")
		b.put(Urgent, Place{}, "a/1 a/2")
		b.put(Background, Place{}, "b/x")
		c.expectStarted("a/1")
		c.finish <- struct{}{} // The first to wait is the first to receive.
		c.expectStarted("a/2", "b/x")
		close(c.finish)
	})
}

func TestSeveralBusyNamespacesStillLeaveAWorker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, limits{workers: 8})
		c := newCrew(t, b)
		b.put(Urgent, Place{}, "a/1 a/2 a/3 a/4 a/5")
		c.expectStarted("a/1", "a/2", "a/3", "a/4")
		b.put(Urgent, Place{}, "b/1 b/2 b/3 b/4")
		c.expectStarted("b/1", "b/2")
		b.put(Urgent, Place{}, "c/1 c/2")
		c.expectStarted("c/1")
		b.put(Urgent, Place{}, "quiet/1")
		c.expectStarted("quiet/1")
		close(c.finish)
		c.expectStarted("a/5", "b/3", "b/4", "c/2")
	})
}

func TestSlowTurnsLeaveTheBackgroundLineToOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, limits{workers: 8, background: 2, backgroundShare: 1})
		c := newCrew(t, b)
		b.put(Background, Place{}, "a/1 a/2 b/1 b/2")
		c.expectStarted("a/1", "b/1")
		b.put(Background, Place{}, "c/1 d/1 e/1")
		time.Sleep(slowTurn - time.Nanosecond)
		c.expectStarted()
		time.Sleep(time.Nanosecond)
		c.expectStarted("c/1", "d/1")
		close(c.finish)
		c.expectStarted("a/2", "b/2", "e/1")
		time.Sleep(2 * slowTurn)
		synctest.Wait()
		if slow := b.order.load.slow; slow != 0 {
			t.Errorf("%d turns that have ended count as slow", slow)
		}
	})
}

func TestSlowTurnsLeaveAWorkerForTheOtherLines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, limits{workers: 4, spare: 1, background: 2, backgroundShare: 1})
		c := newCrew(t, b)
		b.put(Background, Place{}, "a/x b/x c/x d/x e/x")
		c.expectStarted("a/x", "b/x")
		time.Sleep(10 * slowTurn)
		c.expectStarted("c/x")
		b.put(Urgent, Place{}, "quiet/new")
		c.expectStarted("quiet/new")
		close(c.finish)
		c.expectStarted("d/x", "e/x")
	})
}

func TestEveryControllerKeepsAWorkerForTheOtherLines(t *testing.T) {
	for _, workers := range []int{4, 8, 16, 32} {
		synctest.Test(t, func(t *testing.T) {
			b := newBench(t, limitsFor(workers))
			c := newCrew(t, b)
			for i := range workers {
				b.put(Background, Place{}, fmt.Sprint("hanging-", i, "/x"))
			}
			time.Sleep(10 * slowTurn)
			for len(c.started) > 0 {
				<-c.started
			}
			b.put(Urgent, Place{}, "quiet/new")
			c.expectStarted("quiet/new")
			close(c.finish)
		})
	}
}

// The work queue takes a ticket whenever the length is not zero, so the two must agree.
func TestTheLengthIsThatOfTheTicketsThatMayGo(t *testing.T) {
	testinput.Property(t, func(t *rapid.T) {
		o := newOrder(limits{workers: 6, spare: 1, background: 3, backgroundShare: 2}, ByNamespace, nil)
		var inHand []reconcile.Request
		for range 100 {
			request := requestOf(rapid.StringMatching("[a-c]/[1-6]").Draw(t, "object"))
			switch step := rapid.IntRange(0, 5).Draw(t, "step"); {
			case step == 0 && len(inHand) > 0:
				o.finish(inHand[0].NamespacedName)
				inHand = inHand[1:]
			case step <= 2 && o.Len() > 0:
				inHand = append(inHand, o.Pop())
			case slices.Contains(inHand, request):
				if ticket := o.inHand[request.NamespacedName]; ticket.priority == Background && !ticket.slow {
					o.markSlow(ticket)
				}
			case step == 3:
				o.urgent[request.NamespacedName] = true
				o.Push(request)
			default:
				o.Push(request)
			}
			var mayGo int
			for _, ticket := range o.waiting {
				if o.load.admits(ticket) {
					mayGo++
				}
			}
			if o.Len() != mayGo {
				t.Fatalf("the length is %d, and %d tickets may go", o.Len(), mayGo)
			}
		}
	})
}
