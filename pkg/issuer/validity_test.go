package issuer_test

import (
	"crypto/x509"
	"errors"
	"math/big"
	"testing"
	"time"

	"pgregory.net/rapid"

	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/test/rig/testinput"
)

func TestDates(t *testing.T) {
	start := now.Add(-5 * time.Minute)
	last := time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC)
	for name, c := range map[string]struct {
		o          issuer.Overrides
		start, end time.Time
	}{
		"a validity":         {issuer.Overrides{Validity: time.Second}, start, now.Add(time.Second)},
		"a fixed end":        {issuer.Overrides{NotAfter: last}, start, last},
		"a later start":      {issuer.Overrides{NotBefore: now.Add(day), Validity: day}, now.Add(day), now.Add(2 * day)},
		"an earlier start":   {issuer.Overrides{NotBefore: now.Add(-9 * day), Validity: day}, now.Add(-9 * day), now.Add(day)},
		"past the year 9999": {issuer.Overrides{NotBefore: last.Add(-day)}, last.Add(-day), last},
	} {
		// The clock's zone and its fraction of a second must not show.
		clock := now.Add(999 * time.Millisecond).In(time.FixedZone("", -7*3600))
		got := must(issuer.SelfSign(request(template(issuer.Server, c.o), "CN=a"), newKey(), clock))
		if !got.NotBefore.Equal(c.start) || !got.NotAfter.Equal(c.end) {
			t.Errorf("%s: got %v to %v, want %v to %v", name, got.NotBefore, got.NotAfter, c.start, c.end)
		}
	}
}

func TestNothingOutlastsItsChain(t *testing.T) {
	key := newKey()
	end := now.Add(10 * day)
	// The intermediate outlasts its root, as an imported one may.
	ca := newAuthority(key, newRoot(key).child(key).chain[0], newRoot(key, issuer.Overrides{NotAfter: end}).chain[0])
	for _, o := range []issuer.Overrides{{}, {NotAfter: end.Add(time.Second)}} {
		if got := must(ca.Issue(request(template(issuer.Server, o), "CN=a"), end.Add(-time.Second))).NotAfter; !got.Equal(end) {
			t.Errorf("ends at %v, want %v", got, end)
		}
	}

	r := request(issuer.Template{}, "CN=a")
	if _, err := ca.Issue(r, end); !errors.Is(err, issuer.ErrExpired) || !errors.Is(ca.Check(r, end), issuer.ErrExpired) {
		t.Errorf("an expired chain: got %v", err)
	}
	if _, err := issuer.SelfSign(request(template(issuer.RootCA, issuer.Overrides{NotAfter: now}), "CN=a"), key, now); !errors.Is(err, issuer.ErrExpired) {
		t.Errorf("a past end: got %v", err)
	}
	_, err := ca.Issue(request(template(issuer.Server, issuer.Overrides{NotBefore: end}), "CN=a"), now)
	wantError(t, err, "notBefore: 2027-03-11T12:00:00Z is past the end")
}

func lasting(life time.Duration, serial uint64) *x509.Certificate {
	return &x509.Certificate{NotBefore: now.Add(-5 * time.Minute), NotAfter: now.Add(life), SerialNumber: new(big.Int).SetUint64(serial)}
}

func TestRenewalTime(t *testing.T) {
	for _, c := range []struct {
		life, issued, renewBefore, want time.Duration
	}{
		{90 * day, 0, 10 * day, 80 * day},
		{90 * day, 0, 365 * day, 45 * day},
		{time.Minute, 0, time.Hour, 30 * time.Second}, // Backdating is no part of its life.
		{90 * day, 50 * day, 30 * day, 70 * day},
		{55 * time.Minute, -day, day, 25 * time.Minute}, // Issued before its start.
	} {
		if got := issuer.RenewalTime(lasting(c.life, 1), now.Add(c.issued), c.renewBefore).Sub(now); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}

	forever := lasting(0, 1)
	forever.NotAfter = now.AddDate(6000, 0, 0)
	if years := issuer.RenewalTime(forever, now, 0).Year() - now.Year(); years < 3800 || years > 4000 {
		t.Errorf("a life of 6000 years is renewed after %d", years)
	}
}

func TestRenewalIsSpreadBeforeTwoThirds(t *testing.T) {
	days := map[time.Duration]bool{}
	testinput.Property(t, func(t *rapid.T) {
		serial := rapid.Uint64Min(1<<56).Draw(t, "serial")
		after := issuer.RenewalTime(lasting(300*day, serial), now, 0).Sub(now)
		if after < 190*day || after > 200*day {
			t.Fatalf("renewed after %v of 300 days", after)
		}
		days[after/day] = true
	})
	if len(days) < 8 {
		t.Errorf("renewals fall on only %d of 10 days", len(days))
	}
}
