package revocationserver

import (
	"io"
	"net"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

const (
	// maxInHand is how many requests may be read or answered at once.
	maxInHand = 128
	// maxConnections may be open. More wait in the kernel, where they cost nothing.
	maxConnections = 512
	// pause is how long a connection is left unread after a refusal. Without it, a
	// client that asks again at once could fill a core with refusals.
	pause = 100 * time.Millisecond
)

// A limiter keeps a flood from taking the time that issuance needs.
type limiter struct {
	next http.Handler
	// Each kind has a rate of its own, so that a flood of OCSP keeps no CRL from anyone.
	ocsp, files *rate.Limiter
	refused     func()

	inHand, connections atomic.Int64
}

func newLimiter(next http.Handler, perSecond int, refused func()) *limiter {
	return &limiter{
		next: next, refused: refused,
		ocsp: rate.NewLimiter(rate.Limit(perSecond), perSecond), files: rate.NewLimiter(rate.Limit(perSecond), perSecond),
	}
}

// noteConnection is the server's ConnState.
func (l *limiter) noteConnection(_ net.Conn, state http.ConnState) {
	if state == http.StateNew {
		l.connections.Add(1)
	}
	if state == http.StateClosed {
		l.connections.Add(-1)
	}
}

func (l *limiter) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// Idle connections must leave room for new ones.
	if l.connections.Load() > maxConnections/2 {
		w.Header().Set("Connection", "close")
	}
	if !l.serveIfAllowed(w, r) {
		l.refused()
		refuse(w)
		time.Sleep(pause)
	}
}

func (l *limiter) serveIfAllowed(w http.ResponseWriter, r *http.Request) bool {
	allowance := l.files
	if parsePath(r.URL.Path).isOCSP {
		allowance = l.ocsp
	}
	defer l.inHand.Add(-1)
	if l.inHand.Add(1) > maxInHand || !allowance.Allow() {
		return false
	}
	l.next.ServeHTTP(w, r)
	return true
}

// refuse sends its whole answer at once, so that the client need not wait for the pause.
func refuse(w http.ResponseWriter) {
	const message = "too many requests; try again in a second\n"
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Retry-After", "1")
	w.Header().Set("Content-Length", strconv.Itoa(len(message)))
	w.WriteHeader(http.StatusTooManyRequests)
	// These fail only if the client has gone.
	_, _ = io.WriteString(w, message)
	_ = http.NewResponseController(w).Flush()
}
