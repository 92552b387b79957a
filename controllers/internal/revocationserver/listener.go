package revocationserver

import (
	"net"
	"net/http"
	"sync"
)

// maxConnections is how many connections may be open. More wait in the kernel, where they cost nothing.
const maxConnections = 512

// A listener accepts only so many connections at once. netutil.LimitListener hides their
// CloseWrite, without which a client that has sent too much gets a reset for its answer.
type listener struct {
	net.Listener
	// open has an entry for each connection, and for the one that is being awaited.
	open   chan struct{}
	closed chan struct{}
	once   sync.Once
}

func newListener(inner net.Listener, limit int) *listener {
	return &listener{Listener: inner, open: make(chan struct{}, limit), closed: make(chan struct{})}
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case l.open <- struct{}{}:
	case <-l.closed:
		return nil, net.ErrClosed
	}
	connection, err := l.Listener.Accept()
	if err != nil {
		<-l.open
	}
	return connection, err
}

func (l *listener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return l.Listener.Close()
}

// noteState must be the server's ConnState.
func (l *listener) noteState(_ net.Conn, state http.ConnState) {
	if state == http.StateClosed {
		<-l.open
	}
}

// keepingRoom keeps no connection alive once half of the limit is taken, so that idle
// connections leave room for new ones.
func (l *listener) keepingRoom(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if len(l.open) > cap(l.open)/2 {
			w.Header().Set("Connection", "close")
		}
		next.ServeHTTP(w, r)
	})
}
