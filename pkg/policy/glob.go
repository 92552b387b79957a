package policy

import (
	"errors"
	"slices"
	"strings"
)

// A glob matches the labels of a host, or the segments of a path.
type glob []string

func isWildcard(part string) bool { return part == "*" || part == "**" }

func newGlob(parts []string) (glob, error) {
	if slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(part, "*") && !isWildcard(part) }) {
		return nil, errors.New("* and ** stand for whole labels or segments; put nothing beside them")
	}
	return parts, nil
}

// hostGlob sends a host through the very normaliser that names go through. The
// wildcards travel as plain labels and are put back by position, so no text in
// the pattern can turn into one.
func hostGlob(host string, normalize func(string) (string, error)) (glob, error) {
	labels, err := newGlob(strings.Split(host, "."))
	if err != nil {
		return nil, err
	}
	plain := slices.Clone(labels)
	for i, label := range labels {
		if isWildcard(label) {
			plain[i] = "x"
		}
	}
	host, err = normalize(strings.Join(plain, "."))
	if err != nil {
		return nil, err
	}
	g := glob(strings.Split(host, "."))
	if labels[len(labels)-1] == "" {
		labels = labels[:len(labels)-1]
	}
	if len(g) != len(labels) {
		return nil, errors.New("a character in its host turns into a dot; write a plain one")
	}
	for i, label := range labels {
		if isWildcard(label) {
			g[i] = label
		}
	}
	return g, nil
}

// match treats a part that is itself "*" like any other, so only a wildcard in
// the pattern matches it: that is what makes a rule cover a wildcard name. It
// tracks every position at once, so that many ** cannot make it slow.
func (g glob) match(parts []string) bool {
	// reached[i] says that the pattern so far can consume exactly parts[:i].
	reached, next := make([]bool, len(parts)+1), make([]bool, len(parts)+1)
	reached[0] = true
	for _, want := range g {
		next[0] = false
		for i, part := range parts {
			wild := part != "" && isWildcard(want)
			starts := reached[i] && (wild || want == part)
			continues := want == "**" && wild && next[i]
			next[i+1] = starts || continues
		}
		reached, next = next, reached
	}
	return reached[len(parts)]
}
