package revocationserver

import (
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
			if answer := ask(l, crlPath); answer.Code != http.StatusOK {
				t.Fatalf("got %d", answer.Code)
			}
		}
		expectRefusal(t, ask(l, ocspPath))
		close(finish)
		time.Sleep(pause)
		if answer := ask(l, ocspPath); answer.Code != http.StatusOK {
			t.Errorf("afterwards, got %d", answer.Code)
		}
	})
}

func TestConnectionsAreNotKeptWhenHalfAreTaken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLimiter(http.NotFoundHandler(), 10, func() {})
		for range maxConnections/2 + 1 {
			l.noteConnection(nil, http.StateNew)
		}
		crowded := ask(l, crlPath).Header().Get("Connection")
		l.noteConnection(nil, http.StateClosed)
		if roomy := ask(l, crlPath).Header().Get("Connection"); crowded != "close" || roomy != "" {
			t.Errorf("Connection is %q past half, and %q at half", crowded, roomy)
		}
	})
}
