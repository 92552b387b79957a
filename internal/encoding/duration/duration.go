// Package duration reads and writes the lengths of time in manifests, such as
// "90d" and "1h30m".
package duration

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	day  = 24 * time.Hour
	year = 365*day + day/4
)

var (
	syntax = regexp.MustCompile(`^([0-9]+[smhdwy])+$`)
	term   = regexp.MustCompile(`([0-9]+)([smhdwy])`)
	units  = map[string]time.Duration{"s": time.Second, "m": time.Minute, "h": time.Hour, "d": day, "w": 7 * day, "y": year}
)

// Parse adds up whole numbers of s, m, h, d, w and y. A year is 365.25 days,
// and years are rounded down to whole days.
func Parse(text string) (time.Duration, error) {
	if !syntax.MatchString(text) {
		return 0, fmt.Errorf("%q is not a duration; write whole numbers with the units s, m, h, d, w or y, like 90d or 1h30m", text)
	}
	var total time.Duration
	for _, match := range term.FindAllStringSubmatch(text, -1) {
		unit := units[match[2]]
		count, err := strconv.ParseInt(match[1], 10, 64)
		if err != nil || count > int64((math.MaxInt64-total)/unit) {
			return 0, fmt.Errorf("%q is too long; the most is 292y", text)
		}
		length := time.Duration(count) * unit
		if unit == year {
			length = length.Truncate(day)
		}
		total += length
	}
	return total, nil
}

// Format writes whole seconds in a form that [Parse] reads.
func Format(d time.Duration) string {
	if d < time.Second {
		return "0s"
	}
	var text strings.Builder
	for _, name := range []string{"d", "h", "m", "s"} {
		if count := int64(d / units[name]); count > 0 {
			text.WriteString(strconv.FormatInt(count, 10) + name)
			d %= units[name]
		}
	}
	return text.String()
}
