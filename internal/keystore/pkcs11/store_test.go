package pkcs11

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestATokenThatHangsIsGivenUpOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, release := New(""), make(chan struct{})
		var started atomic.Int32
		use := func() (string, error) {
			started.Add(1)
			<-release
			return "signed", nil
		}
		for range 3 {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			if _, err := call(ctx, m, use); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("got %v", err)
			}
			cancel()
		}
		if n := started.Load(); n != 1 {
			t.Errorf("%d calls are stuck in the library", n)
		}

		close(release)
		if result, err := call(t.Context(), m, use); result != "signed" || err != nil {
			t.Errorf("once the token is back, got %q and %v", result, err)
		}
	})
}
