package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
)

// newLoggers returns the operator's own logger, and one for Kubernetes' libraries.
func newLoggers(out io.Writer, levelName string) (own, libraries logr.Logger, err error) {
	var level slog.Level
	if err := level.UnmarshalText([]byte(levelName)); err != nil {
		return own, libraries, fmt.Errorf("--log-level: %q is not a level; use debug, info or error", levelName)
	}
	// No level below debug is let through: there, client-go logs request bodies.
	handler := slog.NewJSONHandler(out, &slog.HandlerOptions{Level: max(level, slog.LevelDebug)})
	return logr.FromSlogHandler(handler), logr.FromSlogHandler(libraryHandler{handler}), nil
}

// libraryHandler logs at the debug level whatever asks nothing of an administrator.
type libraryHandler struct{ slog.Handler }

func (h libraryHandler) Handle(ctx context.Context, record slog.Record) error {
	if record.Level < slog.LevelError || isHarmless(record) {
		record.Level = slog.LevelDebug
	}
	if !h.Enabled(ctx, record.Level) {
		return nil
	}
	return h.Handler.Handle(ctx, record)
}

func (h libraryHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return libraryHandler{h.Handler.WithAttrs(attrs)}
}

func (h libraryHandler) WithGroup(name string) slog.Handler {
	return libraryHandler{h.Handler.WithGroup(name)}
}

// isHarmless reports whether an error only means that another writer came first,
// as one replica does when two try for the lease, or that an event was for a
// namespace that is being deleted.
func isHarmless(record slog.Record) bool {
	for attr := range record.Attrs {
		if err, ok := attr.Value.Any().(error); ok {
			return apierrors.IsAlreadyExists(err) || apierrors.IsConflict(err) || apierrors.HasStatusCause(err, corev1.NamespaceTerminatingCause)
		}
	}
	return false
}
