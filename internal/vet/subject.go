package vet

import (
	"fmt"
	"regexp"
	"strings"

	"certwright.io/certwright/pkg/dn"
)

// falseSeparator matches a separator between attributes that package dn reads as part of a value.
var falseSeparator = regexp.MustCompile(`([^,/+\s])\s*[;|，；\s]\s*([A-Za-z]+ *=)`)

// SubjectText returns a warning if a value of a name, as written, looks like several
// attributes, or else "".
func SubjectText(text string) string {
	separator := ", "
	if strings.HasPrefix(strings.TrimSpace(text), "/") {
		separator = "/"
	}
	apart := falseSeparator.ReplaceAllString(text, "${1}"+separator+"${2}")
	written, err := dn.ParseAttributes(text)
	meant, meantErr := dn.ParseAttributes(apart)
	if err != nil || meantErr != nil || len(meant) <= len(written) {
		return ""
	}
	return fmt.Sprintf(`a value runs on into what looks like another attribute; write %q for separate ones, or keep one value with \= for its "="`, apart)
}
