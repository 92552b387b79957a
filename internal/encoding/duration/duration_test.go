package duration_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/test/rig/testinput"
)

const day = 24 * time.Hour

var valid = map[string]time.Duration{
	"0s": 0, "90s": 90 * time.Second, "1h30m": 90 * time.Minute, "30m1h": 90 * time.Minute, "1h1h": 2 * time.Hour,
	"007d": 7 * day, "2w": 14 * day, "1y": 365 * day, "1y12h": 365*day + 12*time.Hour, "4y": 1461 * day,
	"10y": 3652 * day, "25y": 9131 * day, "292y": 106653 * day, "9223372036s": 9223372036 * time.Second,
}

func TestParse(t *testing.T) {
	for text, want := range valid {
		if got, err := duration.Parse(text); got != want || err != nil {
			t.Errorf("%s: got %v, %v; want %v", text, got, err, want)
		}
	}
	for phrase, texts := range map[string][]string{
		"is not a duration": {"", "90", "d", "-1d", "+1d", "1.5h", "1D", "1M", "1ms", "1mo", "1 d", " 1d", "1d\n", "1d2", "١d"},
		"is too long":       {"293y", "292y1y", "9223372037s", "9223372036s1s", "18446744073709551617s"},
	} {
		for _, text := range texts {
			if got, err := duration.Parse(text); err == nil || !strings.Contains(err.Error(), phrase) {
				t.Errorf("%q: got %v, %v; want that it %s", text, got, err, phrase)
			}
		}
	}
}

func TestFormat(t *testing.T) {
	for d, want := range map[time.Duration]string{
		-time.Hour: "0s", 0: "0s", time.Second - 1: "0s", 1999 * time.Millisecond: "1s", 90 * time.Minute: "1h30m",
		day + time.Second: "1d1s", 395 * day: "395d", math.MaxInt64: "106751d23h47m16s",
	} {
		if got := duration.Format(d); got != want {
			t.Errorf("%v: got %s, want %s", d, got, want)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	testinput.Property(t, func(t *rapid.T) {
		d := time.Duration(rapid.Int64Min(0).Draw(t, "nanoseconds"))
		if got, err := duration.Parse(duration.Format(d)); got != d.Truncate(time.Second) || err != nil {
			t.Fatalf("%v came back as %v, %v", d, got, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	for text := range valid {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		d, err := duration.Parse(text)
		if err != nil {
			return
		}
		if again, err := duration.Parse(duration.Format(d)); again != d || err != nil {
			t.Errorf("%v came back as %v, %v", d, again, err)
		}
		if standard, err := time.ParseDuration(text); !strings.ContainsAny(text, "dwy") && (standard != d || err != nil) {
			t.Errorf("got %v, where package time has %v, %v", d, standard, err)
		}
	})
}

func Example() {
	d, err := duration.Parse("1y36h")
	fmt.Println(duration.Format(d), err)
	// Output: 366d12h <nil>
}
