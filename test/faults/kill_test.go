package faults

import (
	"fmt"
	"sync/atomic"
	"time"

	. "github.com/onsi/ginkgo/v2"
)

// A killer ends the operator around one of its next few writes. A moment chosen
// by the clock alone would nearly always find it idle.
type killer struct {
	fired atomic.Bool
	count int
}

func (k *killer) aim() {
	victim, writes, delay := operator, 1+dice.below(10), time.Duration(dice.below(8000))*time.Microsecond
	wire.set(func(c call) fault {
		if c.isWrite() {
			writes--
			if writes == 0 {
				k.fired.Store(true)
				time.AfterFunc(delay, victim.Kill)
			}
		}
		return noFault
	})
}

// revive starts another operator if the last was killed, and reports whether it was.
func (k *killer) revive() bool {
	if !k.fired.Swap(false) {
		return false
	}
	<-operator.Exited()
	k.count++
	operator = startOperator()
	return true
}

// during repeats some work until it has had its quarter of the kills.
func (k *killer) during(work func(meanwhile func())) {
	defer func() {
		wire.set(nil)
		k.revive()
		AddReportEntry("kills", fmt.Sprint(k.count))
	}()
	k.aim()
	for 4*k.count < *kills {
		work(func() {
			if k.revive() && 4*k.count < *kills {
				k.aim()
			}
		})
	}
}

var _ = Describe("kill -9", Label("kill"), func() {
	It("loses nothing during first issuance", func() {
		new(killer).during(func(meanwhile func()) {
			e := newEstate()
			e.meanwhile = meanwhile
			e.issue()
		})
	})

	DescribeTable("loses nothing during",
		func(work func(*estate)) {
			e := newEstate().issue()
			new(killer).during(func(meanwhile func()) {
				e.meanwhile = meanwhile
				work(e)
			})
		},
		Entry("renewal", (*estate).renew),
		Entry("rotation", (*estate).rotate),
		Entry("revocation", (*estate).revoke),
	)
})
