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
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/status"
	"certwright.io/certwright/internal/plan"
)

// Polling needs only the permission to get, and nothing to resume after an outage.
const pollInterval = 500 * time.Millisecond

// A Goal is the end of a rotation that was asked for.
type Goal struct {
	object *Object
	// seen reports whether a status takes the change into account, and replaced
	// whether it is rid of the old key. The rotation may go on after both.
	seen, replaced func(*Object) bool
}

// An Observer is told of each change while [Goal.Wait] waits.
type Observer struct{ Progress, Warn func(line string) }

// Wait returns when the rotation is over, with a [Verdict] if it ended badly or
// the context's deadline came first.
func (g Goal) Wait(ctx context.Context, c client.Reader, observer Observer) error {
	w := waiter{Goal: g, observer: observer, progress: "its status could not be read"}
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		if done, err := w.poll(ctx, c); done {
			return err
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			if errors.Is(ctx.Err(), context.DeadlineExceeded) {
				return Verdict(fmt.Sprintf("--timeout: the rotation of %s is not over (%s); follow it with \"certwright status\"", g.object, w.progress))
			}
			return errors.New("interrupted; the rotation goes on, and \"certwright status\" shows it")
		}
	}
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
	o, err := w.object.kind.get(ctx, c, w.object.name())
	// A proxy, or an API server that is starting, may answer 404 for the whole path.
	gone := apierrors.IsNotFound(err) && !apierrors.IsUnexpectedServerError(err)
	switch {
	case gone, err == nil && o.stored.GetUID() != w.object.stored.GetUID():
		return true, Verdict(fmt.Sprintf("%s was deleted before its rotation was over", w.object))
	case err != nil:
		if !w.failing && !isEnding(ctx) {
			w.observer.Warn(fmt.Sprintf("still waiting, but %s cannot be read: %v", w.object, err))
		}
		w.failing = true
		return false, nil
	}
	w.failing = false
	w.wasSeen = w.wasSeen || w.seen(o)
	w.wasReplaced = w.wasReplaced || w.wasSeen && w.replaced(o)

	warnings := slices.Concat(o.status.Warnings, status.Unconfirmed(o.rotation))
	for _, warning := range warnings {
		if !slices.Contains(w.warnings, warning) {
			w.observer.Warn(warning)
		}
	}
	w.warnings = warnings
	if o.rotation != nil {
		w.unconfirmed = o.rotation.UnconfirmedPods
	}
	if w.wasSeen && o.isCurrent() && meta.IsStatusConditionTrue(o.status.Conditions, v1.ConditionStalled) {
		ready := plan.Ready(o.status)
		verdict := fmt.Sprintf("%s is stalled, with reason %s: %s", o, ready.Reason, ready.Message)
		if w.wasReplaced {
			verdict += "\nits key has been replaced all the same, so do not rotate it again"
		}
		return true, Verdict(verdict)
	}
	progress := w.outstanding(o)
	switch {
	case progress == "" && len(o.blocked) > 0:
		return true, Verdict(fmt.Sprintf("the rotation of %s is over, but these may still trust the old key; mend each of them\n%s", o, strings.Join(describeBlocked(o.blocked), "\n")))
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

// isEnding also looks ahead, as the client does: it fails a call that its rate limit
// would hold past the deadline.
func isEnding(ctx context.Context) bool {
	deadline, ok := ctx.Deadline()
	return ctx.Err() != nil || ok && time.Until(deadline) < pollInterval
}

// outstanding says what keeps the rotation from being over. It is empty if nothing does.
func (w *waiter) outstanding(o *Object) string {
	var parts []string
	if !w.wasReplaced && o.csr == "" {
		parts = append(parts, "waiting for the operator")
	}
	switch {
	case o.rotation != nil:
		parts = append(parts, status.Rotation(o.rotation))
	case o.csr != "":
		parts = append(parts, "waiting for a certificate for status.csr")
	}
	if why := o.whyNotReady(); why != "" {
		parts = append(parts, why)
	}
	if len(parts) > 0 && len(o.blocked) > 0 {
		parts = append(parts, fmt.Sprintf("blocked dependants: %d", len(o.blocked)))
	}
	return strings.Join(parts, "; ")
}
