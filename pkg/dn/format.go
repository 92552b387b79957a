package dn

import (
	"fmt"
	"strings"
	"unicode"
)

// String returns the slash form, such as "/C=US/O=ACME/CN=web", or "" for the
// empty name. Whatever does not print is escaped, so the result is safe to log.
// [Parse] reads it back as an equal name, provided that it accepts the values.
func (n Name) String() string {
	var b strings.Builder
	for _, rdn := range n.rdns {
		separator := "/"
		for _, attribute := range rdn {
			b.WriteString(separator + attribute.String())
			separator = "+"
		}
	}
	return b.String()
}

// String returns the attribute as it stands in the slash form, such as "CN=web".
func (a Attribute) String() string {
	var b strings.Builder
	b.WriteString(typeOf(a.Type).names[0] + "=")
	for i, r := range a.Value {
		switch {
		case !unicode.IsPrint(r):
			for _, octet := range []byte(string(r)) {
				fmt.Fprintf(&b, `\x%02X`, octet)
			}
		case strings.ContainsRune(`\/+=`, r), i == 0 && r == '#', r == ' ' && (i == 0 || i == len(a.Value)-1):
			b.WriteString(`\` + string(r))
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}
