package policy

import (
	"errors"
	"regexp"
	"strings"

	"certwright.io/certwright/pkg/san"
)

var (
	// uriSyntax is RFC 3986 Appendix B, with the port apart. It matches any text.
	uriSyntax = regexp.MustCompile(`(?s)^([^:/?#]*:)?(?:(//)(\[[^\]/?#]*\]|[^:/?#]*)([^/?#]*))?([^?#]*)(.*)$`)

	// ambiguous matches what servers disagree on in a path, and what could
	// thereby climb out of it: escaped separators, escaped escapes, "..;", and
	// the dot segments that normalising leaves in a path without a first slash.
	ambiguous = regexp.MustCompile(`%2F|%5C|%25|%00|(^|/)\.\.?(;|%3B|/|$)`).MatchString
)

// uriParts keep their punctuation, so that they add up to the URI.
type uriParts struct{ scheme, host, port, path, rest string }

func splitURI(uri string) uriParts {
	m := uriSyntax.FindStringSubmatch(uri)
	return uriParts{scheme: m[1] + m[2], host: m[3], port: m[4], path: m[5], rest: m[6]}
}

func compileURI(pattern, namespace string) (matcher[string], error) {
	written := splitURI(strings.TrimSpace(fill(pattern, namespace)))
	if strings.Contains(written.scheme+written.port+written.rest, "*") {
		return nil, errors.New("only the host and the path may have wildcards")
	}
	// In the path a * needs no disguise: normalising neither makes nor alters one.
	var want uriParts
	normalize := func(host string) (string, error) {
		uri, err := san.ParseURI(written.scheme + host + written.port + written.path + written.rest)
		want = splitURI(uri)
		return want.host, err
	}
	host := glob{""}
	var err error
	if written.host == "" {
		_, err = normalize("")
	} else {
		host, err = hostGlob(written.host, normalize)
	}
	if err != nil {
		return nil, err
	}
	if ambiguous(want.path) {
		return nil, errors.New("servers disagree on what its path means; leave out dot segments, %2F, %5C, %25 and %00")
	}
	path, err := newGlob(strings.Split(want.path, "/"))
	return func(uri string) bool {
		have := splitURI(uri)
		if have.scheme != want.scheme || have.port != want.port || have.rest != want.rest {
			return false
		}
		if ambiguous(have.path) {
			return false
		}
		return host.match(strings.Split(have.host, ".")) && path.match(strings.Split(have.path, "/"))
	}, err
}
