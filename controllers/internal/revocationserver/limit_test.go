package revocationserver

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"
)

const ocspPath, crlPath = "/pki/root/id/ocsp", "/pki/root/id.crl"

// ask returns what has been sent by the time that the handler ends or waits.
func ask(l *limiter, path string) *httptest.ResponseRecorder {
	answer := httptest.NewRecorder()
	go l.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, path, nil))
	synctest.Wait()
	return answer
}

func expectRefusal(t *testing.T, answer *httptest.ResponseRecorder) {
	t.Helper()
	header := answer.Result().Header
	if answer.Code != http.StatusTooManyRequests || !answer.Flushed || header.Get("Retry-After") != "1" || header.Get("Cache-Control") != "no-store" {
		t.Errorf("got %d, flushed: %v, with %v", answer.Code, answer.Flushed, header)
	}
}

func TestRateLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var served, refused int
		l := newLimiter(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { served++ }), 3, func() { refused++ })
		for range 3 {
			ask(l, ocspPath)
		}
		expectRefusal(t, ask(l, ocspPath+"/MEIw"))
		ask(l, crlPath)
		if served != 4 || refused != 1 {
			t.Errorf("served %d and refused %d, want three answers and a CRL, and one", served, refused)
		}
		time.Sleep(time.Second)
		ask(l, ocspPath)
		if served != 5 {
			t.Error("a second later, it still refuses")
		}
	})
}

func TestConcurrencyLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		finish := make(chan struct{})
		l := newLimiter(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-finish }), 10*maxInHand, func() {})
		for range maxInHand {
			if answer := ask(l, ocspPath); answer.Code != http.StatusOK {
				t.Fatalf("got %d", answer.Code)
			}
		}
		expectRefusal(t, ask(l, ocspPath))
		if answer := ask(l, crlPath); answer.Code != http.StatusOK {
			t.Errorf("a CRL got %d", answer.Code)
		}
		close(finish)
		time.Sleep(pause)
		if answer := ask(l, ocspPath); answer.Code != http.StatusOK {
			t.Errorf("afterwards, got %d", answer.Code)
		}
	})
}

// A client has one connection to a real server.
type client struct {
	net.Conn
	answers *bufio.Reader
}

func dial(t *testing.T, server *httptest.Server) client {
	t.Helper()
	connection, err := net.Dial("tcp", server.Listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = connection.Close() })
	_ = connection.SetDeadline(time.Now().Add(time.Minute))
	return client{connection, bufio.NewReader(connection)}
}

// send returns the answer's status, and whether the connection ends with it.
func (c client) send(t *testing.T, text string) (status int, closes bool) {
	t.Helper()
	_, _ = io.WriteString(c, text)
	answer, err := http.ReadResponse(c.answers, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer answer.Body.Close()
	return answer.StatusCode, answer.Close
}

func TestARefusalWaitsForNoBodyAndSpoilsNoConnection(t *testing.T) {
	server := httptest.NewServer(newLimiter(http.NotFoundHandler(), 0, func() {}))
	t.Cleanup(server.Close)
	const half = "POST " + ocspPath + " HTTP/1.1\r\nHost: a\r\nContent-Length: 4\r\n\r\nab"
	c := dial(t, server)
	for _, text := range []string{half, "cd" + half + "cd", half + "cd"} {
		if status, _ := c.send(t, text); status != http.StatusTooManyRequests {
			t.Errorf("got %d", status)
		}
	}
}

func TestConnectionLimit(t *testing.T) {
	server := httptest.NewUnstartedServer(nil)
	l := newListener(server.Listener, 4)
	server.Listener, server.Config.ConnState, server.Config.Handler = l, l.noteState, l.keepingRoom(http.NotFoundHandler())
	server.Start()
	t.Cleanup(server.Close)
	const get = "GET / HTTP/1.1\r\nHost: a\r\n\r\n"
	if _, closes := dial(t, server).send(t, get); closes {
		t.Error("the first connection is not kept alive")
	}
	dial(t, server)
	dial(t, server)
	// Each of these gets the last place, once the one before has given it up.
	for range 3 {
		if _, closes := dial(t, server).send(t, get); !closes {
			t.Error("the last connection is kept alive")
		}
	}
}

func TestAFullListenerAcceptsNothingAndStillCloses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newListener(endless{}, 2)
		accepted := make(chan error, 10)
		go func() {
			for err := error(nil); err == nil; accepted <- err {
				_, err = l.Accept()
			}
		}()
		for i, step := range []func(){func() {}, func() { l.noteState(nil, http.StateClosed) }, func() { _ = l.Close() }} {
			step()
			synctest.Wait()
			if len(accepted) != 2+i {
				t.Fatalf("after step %d, Accept has returned %d times", i, len(accepted))
			}
		}
	})
}

// endless always has another connection.
type endless struct{ net.Listener }

func (endless) Accept() (net.Conn, error) { return &net.TCPConn{}, nil }
func (endless) Close() error              { return nil }
