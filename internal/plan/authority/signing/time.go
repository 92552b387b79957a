package signing

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"
)

// timeText is RFC 3339, and what `date`, databases and YAML's timestamps make of it.
var timeText = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[T ] *(\d\d:\d\d)(:\d\d(?:[.,]\d+)?)? *(Z|UTC|GMT|([-+]\d\d):?(\d\d)?(?: [A-Z]+)?)?$`)

// parseTime guesses no zone, since the operator's need not be the author's.
func parseTime(field, text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	invalid := fmt.Errorf("%s: %q is not a time; write it like 2027-01-01T00:00:00Z, with Z for UTC or an offset such as +01:00", field, text)
	parts := timeText.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(text)))
	if parts == nil {
		return time.Time{}, invalid
	}
	local := parts[1] + "T" + parts[2] + cmp.Or(parts[3], ":00")
	zone := "Z"
	if parts[5] != "" {
		zone = parts[5] + ":" + cmp.Or(parts[6], "00")
	}
	t, err := time.Parse(time.RFC3339, local+zone)
	switch {
	case err != nil:
		return time.Time{}, invalid
	case parts[4] == "":
		return time.Time{}, fmt.Errorf("%s: %q has no time zone; write %sZ for UTC, or add an offset such as +01:00", field, text, local)
	}
	return t, nil
}
