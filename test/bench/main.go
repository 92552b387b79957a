// Bench measures the built operator against a real API server, beside a floor:
// a client that signs nothing and makes the same two writes per request.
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
	small    = flag.Int("small", 1000, "requests in the small backlog")
	large    = flag.Int("large", 10000, "requests in the large one, with its restart, failover and rotation")
	scale    = flag.Int("scale", 50000, "the same for the scenario scale, which has 100 in each namespace")
	rounds   = flag.Int("rounds", 3, "how often to run the small backlog; the median is shown")
	idle     = flag.Duration("idle", time.Minute, "how long to watch the restarted operator do nothing")
	only     = flag.String("only", "", "comma-separated scenarios to run (default: all but scale)")
	profiles = flag.String("profiles", "", "a directory for profiles of the API server and the operator")
)

var scenarios = []struct {
	name string
	run  func(context.Context)
}{
	{"small", smallBacklog}, {"single", singleRequest}, {"fairness", fairness}, {"large", largeBacklog}, {"scale", atScale},
	{"unrelated", unrelatedSecrets}, {"crowded", crowdedCluster}, {"services", unannotatedServices},
	{"trust", trustCopies}, {"ocsp", ocspAnswers}, {"flood", ocspFlood}, {"manifest", largeManifest},
}

func main() {
	flag.Parse()
	log.SetLogger(logr.Discard())
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	wanted := must(choose(*only))
	fmt.Printf("%d cores, %s/%s, %s\n", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version())
	for _, scenario := range scenarios {
		if slices.Contains(wanted, scenario.name) {
			scenario.run(ctx)
		}
	}
}

// choose returns the names of the scenarios that -only asks for.
func choose(only string) ([]string, error) {
	var all []string
	for _, scenario := range scenarios {
		all = append(all, scenario.name)
	}
	if only == "" {
		return slices.DeleteFunc(all, func(name string) bool { return name == "scale" }), nil
	}
	wanted := strings.Split(only, ",")
	for _, name := range wanted {
		if !slices.Contains(all, name) {
			return nil, fmt.Errorf("-only: there is no scenario %q; choose from %s", name, strings.Join(all, ", "))
		}
	}
	return wanted, nil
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
