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

func (k *killer) arm() {
	victim := operator
	writes := 1 + random.below(10)
	delay := time.Duration(random.below(8000)) * time.Microsecond
	apiProxy.set(func(c call) fault {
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

// restart starts another operator if the last was killed, and reports whether it was.
func (k *killer) restart() bool {
	fired := k.fired.Swap(false)
	if !fired {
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
		apiProxy.set(nil)
		k.restart()
		AddReportEntry("kills", fmt.Sprint(k.count))
	}()
	k.arm()
	for 4*k.count < *kills {
		work(func() {
			restarted := k.restart()
			if restarted && 4*k.count < *kills {
				k.arm()
			}
		})
	}
}

var _ = Describe("kill -9", Label("kill"), func() {
	It("loses nothing during first issuance", func() {
		new(killer).during(func(meanwhile func()) {
			f := newFixture()
			f.meanwhile = meanwhile
			f.issue()
		})
	})

	DescribeTable("loses nothing during",
		func(work func(*fixture)) {
			f := newFixture().issue()
			new(killer).during(func(meanwhile func()) {
				f.meanwhile = meanwhile
				work(f)
			})
		},
		Entry("renewal", (*fixture).renew),
		Entry("rotation", (*fixture).rotate),
		Entry("revocation", (*fixture).revoke),
	)
})
