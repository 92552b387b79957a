package armor

import (
	"bytes"
	"encoding/base64"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	utf "golang.org/x/text/encoding/unicode"
)

// escape matches what JSON and YAML make of PEM's characters, however many
// times it was quoted. PEM has no backslash of its own.
var escape = regexp.MustCompile(`\\+(?:[nrt/]|u[0-9A-Fa-f]{4})`)

// toText returns data as UTF-8, without escapes or invisible characters.
func toText(data []byte) string {
	if order, ok := utf16Order(data); ok {
		if decoded, err := utf.UTF16(order, utf.IgnoreBOM).NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case r == 0, r == 0x1a, unicode.Is(unicode.Cf, r): // C and DOS ends of file; byte-order marks
			return -1
		default:
			return r
		}
	}, escape.ReplaceAllStringFunc(string(data), unescape))
}

// utf16Order recognises UTF-16 by its byte-order mark, or else by the zero
// bytes of a first character that is ASCII.
func utf16Order(data []byte) (utf.Endianness, bool) {
	switch {
	case len(data) < 2:
		return utf.BigEndian, false
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), data[1] == 0:
		return utf.LittleEndian, true
	default:
		return utf.BigEndian, bytes.HasPrefix(data, []byte{0xfe, 0xff}) || data[0] == 0
	}
}

func unescape(sequence string) string {
	sequence = strings.TrimLeft(sequence, `\`)
	switch sequence[0] {
	case '/':
		return "/"
	case 'u':
		code, _ := strconv.ParseUint(sequence[1:], 16, 16) // four hex digits, by the pattern
		return string(rune(code))
	default:
		return " "
	}
}

// decodeBase64 takes either alphabet of RFC 4648, padded or not, and ignores
// what quoting leaves between lines: in source code, YAML or an e-mail reply.
func decodeBase64(text string) ([]byte, bool) {
	text = strings.Map(func(r rune) rune {
		switch r {
		case ' ', '"', '\'', '`', ',', '\\', '>':
			return -1
		case '-':
			return '+'
		case '_':
			return '/'
		default:
			return r
		}
	}, text)
	text = strings.TrimRight(text, "=")
	if len(text)%4 == 1 {
		// Cut short. Decode the rest, so that the damage is reported as such.
		text = text[:len(text)-1]
	}
	data, err := base64.RawStdEncoding.DecodeString(text)
	if err != nil || len(data) == 0 {
		return nil, false
	}
	return data, true
}

func squeeze(s string) string { return strings.ReplaceAll(s, " ", "") }
