package plan

import (
	"errors"
	"fmt"
	"time"

	v1 "certwright.io/certwright/api/v1"
)

// A Problem is a reason for Ready=False. Its message names the field, the value
// and the remedy, and never holds a key or a password.
type Problem struct {
	Reason, Message string
	// Retry is set when the cure would come without any event to announce it.
	Retry bool
	// Until is when the problem ends by itself, or zero if that is not known.
	Until time.Time
}

// Problemf returns a problem with one of the reasons of api/v1.
func Problemf(reason, format string, args ...any) *Problem {
	return &Problem{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// InvalidSpec reports an error whose text starts with a path below spec.
func InvalidSpec(err error) *Problem { return Problemf(v1.ReasonInvalidSpec, "spec.%v", err) }

// Unprivileged refuses a field that only cluster authorities may use.
func Unprivileged(field, namespace string) *Problem {
	return Problemf(v1.ReasonDenied, "%s: namespace %s is not among the operator's --cluster-authority-namespaces; move the authority to one that is, or remove the field", field, namespace)
}

// IsProblem tells a fault of the object from an error that abandons a decision.
func IsProblem(err error) bool {
	_, ok := errors.AsType[*Problem](err)
	return ok
}

func (p *Problem) Error() string { return p.Message }

// WithRetry sets Retry, and returns p.
func (p *Problem) WithRetry() *Problem {
	p.Retry = true
	return p
}

// EndingAt sets Until, and returns p.
func (p *Problem) EndingAt(t time.Time) *Problem {
	p.Until = t
	return p
}

// Stalled reports whether only a person can cure the problem.
func (p *Problem) Stalled() bool {
	switch p.Reason {
	case v1.ReasonIssuerNotFound, v1.ReasonIssuerNotReady, v1.ReasonAwaitingCertificate,
		v1.ReasonSourceNotFound, v1.ReasonKeyUnavailable, v1.ReasonSecretNotWritten:
		return false
	}
	return true
}

// Event returns the event that tells of the problem.
func (p *Problem) Event() Event {
	// Waiting for an issuer is what happens whenever a folder is applied at once.
	return Event{Reason: p.Reason, Message: p.Message, Warning: p.Reason != v1.ReasonIssuerNotReady}
}
