package issuer

import (
	"crypto/x509"
	"errors"
	"hash/fnv"
	"time"
)

// backdate lets a peer whose clock is slow accept a new certificate.
const backdate = 5 * time.Minute

// lastDate is the latest that a certificate can hold (RFC 5280 §4.1.2.5).
var lastDate = time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC)

// ErrExpired is wrapped by the error for a certificate that would be expired
// from the start, because its chain or its fixed end date has passed.
var ErrExpired = errors.New("expired")

// Period returns the dates of a certificate issued from the template at now,
// before any cut to the end of its chain.
func (t Template) Period(now time.Time) (notBefore, notAfter time.Time) {
	p := t.profile()
	now = wholeSeconds(now)
	notBefore, notAfter = p.NotBefore, p.NotAfter
	if notBefore.IsZero() {
		notBefore = now.Add(-backdate)
	}
	if notAfter.IsZero() {
		start := now
		if notBefore.After(now) {
			start = notBefore
		}
		notAfter = start.Add(p.Validity)
		if notAfter.After(lastDate) {
			notAfter = lastDate
		}
	}
	return notBefore, notAfter
}

// RenewalTime returns when to replace a certificate that was issued at issued.
//
// That is renewBefore ahead of its end or, if that is zero, at two thirds of
// its life less a jitter of up to a thirtieth, so that certificates issued
// together do not renew together for ever. It is never before half of its
// life, which is what keeps a long renewBefore from causing a loop.
func RenewalTime(c *x509.Certificate, issued time.Time, renewBefore time.Duration) time.Time {
	if issued.Before(c.NotBefore) {
		issued = c.NotBefore
	}
	// Counted back from the end in seconds: a Duration holds only 292 years.
	life := float64(c.NotAfter.Unix() - issued.Unix())
	lead := renewBefore.Seconds()
	if renewBefore <= 0 {
		jitter := fnv.New32a()
		jitter.Write(c.SerialNumber.Bytes())
		lead = life/3 + life/30*float64(jitter.Sum32())/(1<<32)
	}
	return time.UnixMilli(c.NotAfter.UnixMilli() - int64(1000*min(lead, life/2))).UTC()
}

// wholeSeconds rounds as a certificate's dates do (RFC 5280 §4.1.2.5).
func wholeSeconds(t time.Time) time.Time { return t.UTC().Truncate(time.Second) }

func encodable(t time.Time) bool { return t.IsZero() || t.Year() >= 1950 && t.Year() <= 9999 }

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }
