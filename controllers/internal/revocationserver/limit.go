package revocationserver

import (
	"io"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

const (
	// maxInHand is how many requests of one kind may be read or answered at once.
	maxInHand = 128
	// pause is how long a connection is left unread after a refusal. Without it, a
	// client that asks again at once could fill a core with refusals.
	pause = 100 * time.Millisecond
)

// A limiter keeps a flood from taking the time that issuance needs.
type limiter struct {
	next http.Handler
	// Each kind of request has its own allowance, so that too many OCSP requests get no CRL refused.
	ocsp, files *allowance
	refused     func()
}

type allowance struct {
	rate   *rate.Limiter
	inHand atomic.Int64
}

func newLimiter(next http.Handler, perSecond int, refused func()) *limiter {
	newAllowance := func() *allowance { return &allowance{rate: rate.NewLimiter(rate.Limit(perSecond), perSecond)} }
	return &limiter{next: next, ocsp: newAllowance(), files: newAllowance(), refused: refused}
}

func (l *limiter) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !l.serveIfAllowed(w, r) {
		l.refused()
		refuse(w)
		time.Sleep(pause)
		// In full duplex the server leaves closing the body to the handler.
		_ = r.Body.Close()
	}
}

func (l *limiter) serveIfAllowed(w http.ResponseWriter, r *http.Request) bool {
	a := l.files
	if parsePath(r.URL.Path).isOCSP {
		a = l.ocsp
	}
	defer a.inHand.Add(-1)
	if a.inHand.Add(1) > maxInHand || !a.rate.Allow() {
		return false
	}
	l.next.ServeHTTP(w, r)
	return true
}

// refuse sends its whole answer at once. It waits neither for the rest of the request,
// nor for the pause. Its calls fail only if the client has gone.
func refuse(w http.ResponseWriter) {
	const message = "too many requests; try again in a second\n"
	control := http.NewResponseController(w)
	_ = control.EnableFullDuplex()
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Retry-After", "1")
	w.Header().Set("Content-Length", strconv.Itoa(len(message)))
	w.WriteHeader(http.StatusTooManyRequests)
	_, _ = io.WriteString(w, message)
	_ = control.Flush()
}
