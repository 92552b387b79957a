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
	// until is when the problem ends by itself, if that is known.
	until time.Time
}

func (p *Problem) Error() string { return p.Message }

// Stalled reports whether only a person can cure the problem.
func (p *Problem) Stalled() bool {
	switch p.Reason {
	case v1.ReasonIssuerNotFound, v1.ReasonIssuerNotReady, v1.ReasonAwaitingCertificate,
		v1.ReasonSourceNotFound, v1.ReasonKeyUnavailable, v1.ReasonSecretNotWritten:
		return false
	}
	return true
}

func problem(reason, format string, args ...any) *Problem {
	return &Problem{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// invalid reports an error whose text starts with a path below spec.
func invalid(err error) *Problem { return problem(v1.ReasonInvalidSpec, "spec.%v", err) }

func (p *Problem) retried() *Problem {
	p.Retry = true
	return p
}

func (p *Problem) endingAt(t time.Time) *Problem {
	p.until = t
	return p
}

func isProblem(err error) bool {
	_, ok := errors.AsType[*Problem](err)
	return ok
}

// Until returns when the problem ends by itself, or zero if that is not known.
func (p *Problem) Until() time.Time { return p.until }
