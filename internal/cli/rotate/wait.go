package rotate

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/cli/status"
	"certwright.io/certwright/internal/plan"
)

// The command polls, because that needs only the permission to get, and leaves no watch
// to resume after an outage.
const pollInterval = 500 * time.Millisecond

// A Goal is the end of a rotation that was asked for.
type Goal struct {
	object Object
	// seen reports whether an object's status takes the change into account. replaced
	// reports whether the object is rid of the old key. The rotation may go on after both.
	seen, replaced func(Object) bool
}

// An Observer is told of each change while [Goal.Wait] waits.
type Observer struct{ Progress, Warn func(line string) }

// Wait returns when the rotation is over, with a [cli.Verdict] if the rotation ended badly or
// the context's deadline came first.
func (g Goal) Wait(ctx context.Context, c client.Reader, observer Observer) error {
	w := waiter{Goal: g, observer: observer, progress: "its status could not be read"}
	err := wait.PollUntilContextCancel(ctx, pollInterval, true, func(ctx context.Context) (bool, error) { return w.poll(ctx, c) })
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return cli.Verdict(fmt.Sprintf("--timeout: the rotation of %s is not over (%s); follow it with \"certwright status\"", g.object, w.progress))
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted; the rotation goes on, and \"certwright status\" shows it")
	}
	return err
}

// A waiter remembers what it has said, so as to say only what changes.
type waiter struct {
	Goal
	observer             Observer
	progress             string
	warnings             []string
	unconfirmed          *v1.UnconfirmedPods
	failing              bool
	wasSeen, wasReplaced bool
}

func (w *waiter) poll(ctx context.Context, c client.Reader) (done bool, _ error) {
	latest, err := cli.Get(ctx, c, w.object.ID)
	o := Object{latest}
	// A proxy, or an API server that is starting, may answer 404 for the whole path.
	gone := apierrors.IsNotFound(err) && !apierrors.IsUnexpectedServerError(err)
	switch {
	case gone, err == nil && o.GetUID() != w.object.GetUID():
		return true, cli.Verdict(fmt.Sprintf("%s was deleted before its rotation was over", w.object))
	case err != nil:
		if !w.failing && ctx.Err() == nil {
			w.observer.Warn(fmt.Sprintf("still waiting, but %s cannot be read: %v", w.object, err))
		}
		w.failing = true
		return false, nil
	}
	w.failing = false
	w.wasSeen = w.wasSeen || w.seen(o)
	w.wasReplaced = w.wasReplaced || w.wasSeen && w.replaced(o)

	warnings := slices.Concat(o.Status.Warnings, status.Unconfirmed(o.Rotation))
	for _, warning := range warnings {
		if !slices.Contains(w.warnings, warning) {
			w.observer.Warn(warning)
		}
	}
	w.warnings = warnings
	if o.Rotation != nil {
		w.unconfirmed = o.Rotation.UnconfirmedPods
	}
	if w.wasSeen && status.IsCurrent(o.Resource) && meta.IsStatusConditionTrue(o.Status.Conditions, v1.ConditionStalled) {
		ready := plan.Ready(o.Status)
		verdict := fmt.Sprintf("%s is stalled, with reason %s: %s", o, ready.Reason, ready.Message)
		if w.wasReplaced {
			verdict += "\nits key has been replaced all the same, so do not rotate it again"
		}
		return true, cli.Verdict(verdict)
	}
	progress := w.outstanding(o)
	switch {
	case progress == "" && len(o.Blocked) > 0:
		return true, cli.Verdict(fmt.Sprintf("the rotation of %s is over, but these may still trust the old key; mend each of them\n%s", o, strings.Join(describeBlocked(o.Blocked), "\n")))
	case progress == "":
		if w.unconfirmed != nil {
			w.observer.Warn(fmt.Sprintf("pods that were never confirmed, and that fail now unless they have reloaded: %d", w.unconfirmed.Count))
		}
		return true, nil
	case progress != w.progress:
		w.observer.Progress(progress)
	}
	w.progress = progress
	return false, nil
}

// outstanding says what keeps the rotation from being over. It returns "" if nothing does.
func (w *waiter) outstanding(o Object) string {
	awaitsCertificate := o.Authority != nil && o.Authority.Status.CSR != ""
	var parts []string
	if !w.wasReplaced && !awaitsCertificate {
		parts = append(parts, "waiting for the operator")
	}
	switch {
	case o.Rotation != nil:
		parts = append(parts, status.Rotation(o.Rotation))
	case awaitsCertificate:
		parts = append(parts, "waiting for a certificate for status.csr")
	}
	if why := o.whyNotReady(); why != "" {
		parts = append(parts, why)
	}
	if len(parts) > 0 && len(o.Blocked) > 0 {
		parts = append(parts, fmt.Sprintf("blocked dependants: %d", len(o.Blocked)))
	}
	return strings.Join(parts, "; ")
}
