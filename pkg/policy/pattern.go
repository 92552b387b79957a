package policy

import (
	"fmt"
	"slices"
	"strings"
)

const placeholder = "{namespace}"

// probe is the namespace that patterns are checked with. It is short, so that
// only a pattern that no namespace fits is too long, and it is no hex digit, so
// that a pattern in which a namespace could complete an escape is refused.
const probe = "z"

// A matcher is a pattern, compiled for one namespace. Values are in normal form.
type matcher[Value any] func(Value) bool

// A compiler fills in the namespace before it normalises anything, so a pattern
// means just what it would with the namespace written out.
type compiler[Value any] func(pattern, namespace string) (matcher[Value], error)

type patterns[Value any] struct {
	texts   []string
	compile compiler[Value]
	// fixed are the patterns without a placeholder, and open the rest.
	fixed []matcher[Value]
	open  []string
}

func (p *patterns[Value]) set(field string, texts []string, compile compiler[Value]) error {
	p.texts = slices.Clone(texts)
	p.compile = compile
	for i, text := range texts {
		// Any other brace is most likely a misspelling of the placeholder.
		if strings.ContainsAny(fill(text, probe), "{}") {
			return fmt.Errorf("%s[%d]: %q is not a pattern: the only placeholder is %s", field, i, text, placeholder)
		}
		m, err := compile(text, probe)
		switch open := strings.Contains(text, placeholder); {
		case err != nil && open:
			return fmt.Errorf("%s[%d]: %q is not a pattern: for a namespace called %s, %w", field, i, text, probe, err)
		case err != nil:
			return fmt.Errorf("%s[%d]: %q is not a pattern: %w", field, i, text, err)
		case open:
			p.open = append(p.open, text)
		default:
			p.fixed = append(p.fixed, m)
		}
	}
	return nil
}

// bind returns a matcher for whatever any pattern allows the namespace.
func (p patterns[Value]) bind(namespace string) matcher[Value] {
	matchers := slices.Clone(p.fixed)
	for _, text := range p.open {
		// A namespace that makes a label too long makes a name that nobody has.
		if m, err := p.compile(text, namespace); err == nil {
			matchers = append(matchers, m)
		}
	}
	return func(value Value) bool {
		return slices.ContainsFunc(matchers, func(m matcher[Value]) bool { return m(value) })
	}
}

func fill(pattern, namespace string) string {
	return strings.ReplaceAll(pattern, placeholder, namespace)
}
