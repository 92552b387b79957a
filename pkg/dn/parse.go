package dn

import (
	"fmt"
	"regexp"
	"strings"
)

// maxText is far beyond any real name, and keeps the work on a false one small.
const maxText = 64 << 10

const whitespace = " \t\r\n"

// opensslLabel matches what comes along when a name is copied from OpenSSL's output.
var opensslLabel = regexp.MustCompile(`^(?i:subject|issuer)\s*[=:]\s*`)

// ParseAttributes reads the syntax of a name and does not judge its values, so
// it also serves for patterns such as "/C=*/O=ACME/CN=*". There are two forms:
//
//	/C=US/O=ACME, Inc./OU=a\/b+OU=c
//	C=US, O="ACME, Inc.", OU=a/b + OU=c
//
// A type is a name in any case or a dotted OID, and "+" joins the attributes of
// one RDN. Spaces around a value are dropped. A backslash makes the next
// character literal, and \xHH is a byte. The comma form also has the quotes of
// RFC 1779 and the \HH of RFC 4514; both forms have its #hex for a DER string.
func ParseAttributes(s string) ([][]Attribute, error) {
	if len(s) > maxText {
		return nil, fmt.Errorf("the name has %d bytes, and %d is the most", len(s), maxText)
	}
	p := parser{rest: opensslLabel.ReplaceAllString(strings.TrimLeft(s, whitespace), ""), separator: ',', other: '/'}
	if p.take('/') {
		p.separator, p.other = '/', ','
	}
	var rdns [][]Attribute
	var rdn []Attribute
	for p.skipSpace(); p.rest != "" || rdn != nil; p.skipSpace() {
		attribute, err := p.attribute()
		if err != nil {
			return nil, err
		}
		rdn = append(rdn, attribute)
		if !p.take('+') {
			p.take(p.separator)
			rdns = append(rdns, rdn)
			rdn = nil
		}
	}
	return rdns, nil
}

type parser struct {
	rest      string
	separator byte // between RDNs
	other     byte // the separator of the other form
}

func (p *parser) skipSpace() { p.rest = strings.TrimLeft(p.rest, whitespace) }
func (p *parser) atValueEnd() bool {
	return p.rest == "" || p.rest[0] == p.separator || p.rest[0] == '+'
}

func (p *parser) take(c byte) bool {
	if p.rest == "" || p.rest[0] != c {
		return false
	}
	p.rest = p.rest[1:]
	return true
}

// upTo returns the distance to the separator, one of the stops, or the end.
func (p *parser) upTo(stops string) int {
	if i := strings.IndexAny(p.rest, stops+string(p.separator)); i >= 0 {
		return i
	}
	return len(p.rest)
}

func (p *parser) attribute() (Attribute, error) {
	end := p.upTo("=+")
	name := p.rest[:end]
	p.rest = p.rest[end:]
	if !p.take('=') {
		return Attribute{}, fmt.Errorf(`%.64q is not of the form type=value, such as CN=web; within a value, write \%c for "%[2]c" and \+ for "+"`, name, p.separator)
	}
	id, err := parseType(name)
	if err != nil {
		return Attribute{}, err
	}
	p.skipSpace()
	value, err := p.value()
	if err != nil {
		return Attribute{}, fmt.Errorf("the value of %s %w", strings.TrimSpace(name), err)
	}
	return Attribute{Type: id, Value: value}, nil
}
