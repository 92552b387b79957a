package san

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// normalizeEscapes takes a path, a query with its "?" or a fragment with its "#".
func normalizeEscapes(s string) (string, error) {
	var b strings.Builder
	for i := 0; i < len(s); i++ {
		c := s[i]
		escaped := s[i] == '%'
		if escaped {
			octet, err := strconv.ParseUint(s[i+1:min(i+3, len(s))], 16, 8)
			if err != nil || i+3 > len(s) {
				return "", errors.New(`a "%" lacks its two hex digits; write %25 for a literal one`)
			}
			c = byte(octet)
			i += 2
		}
		switch {
		case isUnreserved(c):
			b.WriteByte(c)
		case escaped, c >= utf8.RuneSelf:
			fmt.Fprintf(&b, "%%%02X", c)
		case strings.IndexByte("!$&'()*+,;=:@/?", c) >= 0, c == '#' && i == 0:
			b.WriteByte(c)
		default:
			return "", fmt.Errorf("it has a %q; write %%%02X instead", string(rune(c)), c)
		}
	}
	return b.String(), nil
}

func isUnreserved(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || strings.IndexByte("-._~", c) >= 0
}

// removeDotSegments follows RFC 3986 §5.2.4. Unlike path.Clean, it keeps empty
// segments and a final slash, which make a different URI.
func removeDotSegments(path string) string {
	if !strings.HasPrefix(path, "/") {
		return path // not hierarchical, as in a URN
	}
	var kept []string
	segments := strings.Split(path[1:], "/")
	for i, segment := range segments {
		if segment != "." && segment != ".." {
			kept = append(kept, segment)
			continue
		}
		if segment == ".." && len(kept) > 0 {
			kept = kept[:len(kept)-1]
		}
		if i == len(segments)-1 {
			kept = append(kept, "")
		}
	}
	return "/" + strings.Join(kept, "/")
}
