package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
)

// newLoggers returns the operator's own logger, and one for Kubernetes' libraries.
// The end of ctx is the request to stop.
func newLoggers(ctx context.Context, out io.Writer, levelName string) (own, libraries logr.Logger, err error) {
	var level slog.Level
	if err := level.UnmarshalText([]byte(levelName)); err != nil {
		return own, libraries, fmt.Errorf("--log-level: %q is not a level; use debug, info or error", levelName)
	}
	// No level below debug is let through: there, client-go logs request bodies.
	handler := slog.NewJSONHandler(out, &slog.HandlerOptions{Level: max(level, slog.LevelDebug)})
	// A stopping operator hands its lease back, which the manager logs as an error. A lease
	// that is really lost ends the operator with an error of its own.
	isQuietInLibrary := func(record slog.Record) bool { return ctx.Err() != nil || isRoutine(record) }
	// The libraries write to the operator's own logger too, for a call that a reconcile makes.
	return logr.FromSlogHandler(quietHandler{handler, isCanceled}), logr.FromSlogHandler(quietHandler{handler, isQuietInLibrary}), nil
}

// A quietHandler logs some records at the debug level, whatever level they were given.
type quietHandler struct {
	slog.Handler
	isQuiet func(slog.Record) bool
}

func (h quietHandler) Handle(ctx context.Context, record slog.Record) error {
	if h.isQuiet(record) {
		record.Level = slog.LevelDebug
	}
	if !h.Enabled(ctx, record.Level) {
		return nil
	}
	return h.Handler.Handle(ctx, record)
}

func (h quietHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return quietHandler{h.Handler.WithAttrs(attrs), h.isQuiet}
}

func (h quietHandler) WithGroup(name string) slog.Handler {
	return quietHandler{h.Handler.WithGroup(name), h.isQuiet}
}

// isRoutine reports whether a library's record asks nothing of an administrator. An error
// may only mean that another writer came first, as one replica does when two try for the
// lease, or that an event was for a namespace that is being deleted.
func isRoutine(record slog.Record) bool {
	err := errorOf(record)
	return record.Level < slog.LevelError || isCanceled(record) ||
		apierrors.IsAlreadyExists(err) || apierrors.IsConflict(err) || apierrors.HasStatusCause(err, corev1.NamespaceTerminatingCause)
}

// isCanceled reports whether a record's error is only a call that was cut short.
func isCanceled(record slog.Record) bool { return errors.Is(errorOf(record), context.Canceled) }

func errorOf(record slog.Record) error {
	for attr := range record.Attrs {
		if err, ok := attr.Value.Any().(error); ok {
			return err
		}
	}
	return nil
}
