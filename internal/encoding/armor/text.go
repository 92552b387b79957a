package armor

import (
	"encoding/base64"
	"strings"
	"unicode"

	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// unescaper undoes what a string in JSON or YAML, or a word processor, makes of PEM. PEM has no
// backslash and no dash of its own.
var unescaper = strings.NewReplacer(
	`\n`, " ", `\r`, " ", `\t`, " ", `\\n`, " ", `\\r`, " ", // whitespace, quoted once or twice
	"\\\n", "", "\\\r", "", `\ `, " ", // a long line, as YAML folds it
	`\/`, "/", `\u002B`, "+", `\u003d`, "=", // base64, as PHP, .NET and Gson escape it
	"\u2010", "-", "\u2011", "-", "\u2012", "-", "\u2013", "--", "\u2014", "--", "\u2015", "--", // hyphens, turned into dashes
	"\x00", "", // zero bytes, which would hide the blocks that PowerShell's >> has appended
)

// toText decodes UTF-8, or UTF-16 with a byte-order mark.
func toText(data []byte) string {
	text, _, _ := transform.Bytes(utf.BOMOverride(utf.UTF8.NewDecoder()), data) // Bad bytes become U+FFFD, and are no error.
	return string(text)
}

// decodeBase64 ignores padding, whitespace, and the marks that quoting leaves
// between lines in JSON, YAML or an e-mail reply.
func decodeBase64(text string) ([]byte, bool) {
	text = strings.Map(func(r rune) rune {
		isMark := r == ' ' || r == '"' || r == '\'' || r == ',' || r == '>'
		// The decoder skips newlines itself, so clean PEM passes with no copy.
		if isMark || r != '\n' && !unicode.IsPrint(r) {
			return -1
		}
		return r
	}, text)
	data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "=\n"))
	return data, err == nil && len(data) > 0
}
