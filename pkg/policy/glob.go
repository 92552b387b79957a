package policy

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

const (
	placeholder = "{namespace}"
	// standIn takes the placeholder's place while a pattern is normalised.
	standIn = "x0namespace0x"
)

var isLabel = regexp.MustCompile(`^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$`).MatchString

// A glob matches the labels of a host, or the segments of a path.
type glob []string

func newGlob(parts []string) (glob, error) {
	for _, part := range parts {
		if strings.Contains(part, "*") && part != "*" && part != "**" {
			return nil, errors.New("* and ** stand for whole labels or segments; put nothing beside them")
		}
	}
	return parts, nil
}

// match treats a part that is itself "*" like any other, so only a wildcard in
// the pattern matches it: that is what makes a rule cover a wildcard name. It
// tracks every position at once, so that many ** cannot make it slow.
func (g glob) match(parts []string, namespace string) bool {
	if slices.Contains(parts, "") && !slices.Contains(g, "") {
		return false
	}
	// reached[i] says that the pattern so far can consume exactly parts[:i].
	reached := make([]bool, len(parts)+1)
	reached[0] = true
	for _, want := range g {
		want = strings.ReplaceAll(want, standIn, namespace)
		next := make([]bool, len(reached))
		for i, part := range parts {
			wild := part != "" && (want == "*" || want == "**")
			next[i+1] = reached[i] && (wild || want == part) || want == "**" && wild && next[i]
		}
		reached = next
	}
	return reached[len(parts)]
}

// withStandIn refuses any brace but the placeholder's, which is most likely a
// misspelling of it.
func withStandIn(pattern string) (string, error) {
	pattern = strings.ReplaceAll(pattern, placeholder, standIn)
	if strings.ContainsAny(pattern, "{}") {
		return "", errors.New("the only placeholder is " + placeholder)
	}
	return pattern, nil
}
