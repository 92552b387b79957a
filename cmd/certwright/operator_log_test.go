package main

import (
	"context"
	"errors"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-logr/logr"
	. "github.com/onsi/gomega"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/leaderelection"
	"k8s.io/client-go/tools/leaderelection/resourcelock"
)

var leases = coordinationv1.Resource("leases")

// refusingLock is a lease that is free to take, until one tries.
type refusingLock struct {
	resourcelock.LeaseLock
	read, write error
	tried       func()
}

func (l *refusingLock) Get(context.Context) (*resourcelock.LeaderElectionRecord, []byte, error) {
	return &resourcelock.LeaderElectionRecord{}, nil, l.read
}

func (l *refusingLock) Create(ctx context.Context, record resourcelock.LeaderElectionRecord) error {
	return l.Update(ctx, record)
}

func (l *refusingLock) Update(context.Context, resourcelock.LeaderElectionRecord) error {
	l.tried()
	return l.write
}

func TestALostRaceForTheLeaseIsNoError(t *testing.T) {
	absent := apierrors.NewNotFound(leases, leaseName)
	for _, c := range []struct {
		name, level string
		read, write error
		want        string
	}{
		{"another created it", "info", absent, apierrors.NewAlreadyExists(leases, leaseName), `^$`},
		{"another took it over", "info", nil, apierrors.NewConflict(leases, leaseName, errors.New("modified")), `^$`},
		{"debug has it", "debug", absent, apierrors.NewAlreadyExists(leases, leaseName), `"level":"DEBUG".*already exists`},
		{"a refusal is one", "error", absent, apierrors.NewForbidden(leases, leaseName, errors.New("no role")), `"level":"ERROR".*no role`},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := NewWithT(t)
			var out strings.Builder
			_, libraries, err := newLoggers(t.Context(), &out, c.level)
			g.Expect(err).NotTo(HaveOccurred())
			ctx, cancel := context.WithCancel(logr.NewContext(t.Context(), libraries.WithName("election").WithValues("replica", 1)))
			defer cancel()
			lease := resourcelock.LeaseLock{LeaseMeta: metav1.ObjectMeta{Name: leaseName}, LockConfig: resourcelock.ResourceLockConfig{Identity: "loser"}}
			leaderelection.RunOrDie(ctx, leaderelection.LeaderElectionConfig{
				Lock:          &refusingLock{lease, c.read, c.write, cancel},
				LeaseDuration: time.Hour, RenewDeadline: time.Minute, RetryPeriod: time.Second,
				Callbacks: leaderelection.LeaderCallbacks{OnStartedLeading: func(context.Context) {}, OnStoppedLeading: func() {}},
			})
			g.Expect(out.String()).To(MatchRegexp(c.want))
		})
	}
}

func TestAnEventLostToANamespacesDeletionIsNoError(t *testing.T) {
	g := NewWithT(t)
	var out strings.Builder
	_, libraries, err := newLoggers(t.Context(), &out, "info")
	g.Expect(err).NotTo(HaveOccurred())
	refusal := apierrors.NewForbidden(corev1.Resource("events"), "web", errors.New("it is being terminated"))
	refusal.ErrStatus.Details.Causes = []metav1.StatusCause{{Type: corev1.NamespaceTerminatingCause}}
	libraries.Error(refusal, "Server rejected event")
	g.Expect(out.String()).To(BeEmpty())
}

func TestStoppingIsNoError(t *testing.T) {
	for err, want := range map[error]string{
		&url.Error{Op: "Get", Err: context.Canceled}:         `^$`,
		&url.Error{Op: "Get", Err: context.DeadlineExceeded}: `^(.*"level":"ERROR".*deadline exceeded.*\n){2}$`,
	} {
		g := NewWithT(t)
		var out strings.Builder
		own, libraries, levelErr := newLoggers(t.Context(), &out, "info")
		g.Expect(levelErr).NotTo(HaveOccurred())
		own.WithValues("name", "web").Error(err, "Reading an answer")
		libraries.Error(err, "Reading an answer")
		g.Expect(out.String()).To(MatchRegexp(want))
	}
}

func TestALibrarysErrorIsQuietOnlyOnceTheOperatorIsStopping(t *testing.T) {
	g := NewWithT(t)
	var out strings.Builder
	ctx, stop := context.WithCancel(t.Context())
	own, libraries, err := newLoggers(ctx, &out, "info")
	g.Expect(err).NotTo(HaveOccurred())
	lost := errors.New("leader election lost")
	libraries.Error(lost, "while running")
	stop()
	libraries.Error(lost, "while stopping")
	own.Error(lost, "our own")
	g.Expect(out.String()).To(And(ContainSubstring("while running"), Not(ContainSubstring("while stopping")), ContainSubstring("our own")))
}

// At verbosity 8, client-go logs the Secrets that it sends and receives.
func TestNoLevelLogsRequestBodies(t *testing.T) {
	g := NewWithT(t)
	own, libraries, err := newLoggers(t.Context(), &strings.Builder{}, "debug-10")
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(own.V(8).Enabled()).To(BeFalse())
	g.Expect(libraries.V(8).Enabled()).To(BeFalse())
}
