// Bench measures the built operator against a real API server, beside a floor:
// a bare client that signs nothing and makes the same two writes per request.
// It prints figures and targets, and fails only if it cannot measure.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/go-logr/logr"
	"sigs.k8s.io/controller-runtime/pkg/log"
)

var (
	small   = flag.Int("small", 1000, "requests in the small backlog")
	large   = flag.Int("large", 10000, "requests in the large backlog, the restart and the rotation")
	rounds  = flag.Int("rounds", 3, "how often to run the small backlog; the median is shown")
	idle    = flag.Duration("idle", 10*time.Minute, "how long to watch the restarted operator do nothing")
	only    = flag.String("only", "", "comma-separated scenarios to run: small, single, large, unrelated, crowded, services, trust, ocsp")
	profile = flag.String("pprof", "0", "loopback address for the operator's profiler")
)

func main() {
	flag.Parse()
	log.SetLogger(logr.Discard())
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	fmt.Printf("%d cores, %s/%s, %s\n", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	for _, scenario := range []struct {
		name string
		run  func(context.Context)
	}{
		{"small", smallBacklog}, {"single", singleRequest}, {"large", largeBacklog},
		{"unrelated", unrelatedSecrets}, {"crowded", crowdedCluster}, {"services", unannotatedServices},
		{"trust", trustCopies}, {"ocsp", ocspAnswers},
	} {
		if *only == "" || slices.Contains(strings.Split(*only, ","), scenario.name) {
			scenario.run(ctx)
		}
	}
}

func heading(format string, args ...any) { fmt.Printf("\n"+format+"\n", args...) }

func row(what, target, format string, args ...any) {
	if target != "" {
		target = "target: " + target
	}
	fmt.Printf("  %-38s %-46s %s\n", what, fmt.Sprintf(format, args...), target)
}

// check ends the run. The control plane's processes end with it.
func check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func median[T float64 | time.Duration](values []T) T {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
