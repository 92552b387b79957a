package dn

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var nextType = regexp.MustCompile(`^ *([A-Za-z]{1,32}) *=`)

func (p *parser) value() (string, error) {
	if p.separator == ',' && p.take('"') {
		return p.quotedValue()
	}
	if value, ok := p.hexValue(); ok {
		return value, nil
	}
	var value []byte
	kept := 0 // the length without trailing, unescaped space
	for !p.atValueEnd() {
		c := p.rest[0]
		p.rest = p.rest[1:]
		switch {
		case c == '\\':
			var err error
			c, err = p.escaped()
			if err != nil {
				return "", err
			}
		case strings.IndexByte(whitespace, c) >= 0:
			value = append(value, c)
			continue
		case c == p.other && p.atKnownType():
			// "CN=web/O=ACME" is surely two attributes, short of a leading slash.
			return "", fmt.Errorf(`runs into another attribute; write either "/O=ACME/CN=web" or "O=ACME, CN=web", or \%c for a literal "%[1]c"`, c)
		case c < ' ' || c == 0x7f, strings.ContainsAny(string(value[kept:]), "\t\r\n"):
			return "", errors.New("has a line break or other control character; remove it")
		}
		value = append(value, c)
		kept = len(value)
	}
	return string(value[:kept]), nil
}

func (p *parser) atKnownType() bool {
	match := nextType.FindStringSubmatch(p.rest)
	if match == nil {
		return false
	}
	_, known := typeNamed(match[1])
	return known
}

func (p *parser) quotedValue() (string, error) {
	var value []byte
	for !p.take('"') {
		if p.rest == "" {
			return "", errors.New("lacks its closing quote")
		}
		c := p.rest[0]
		p.rest = p.rest[1:]
		if c == '\\' {
			var err error
			c, err = p.escaped()
			if err != nil {
				return "", err
			}
		}
		value = append(value, c)
	}
	p.skipSpace()
	if !p.atValueEnd() {
		return "", errors.New(`goes on after its closing quote; write \" for a quote within it`)
	}
	return string(value), nil
}

// hexValue reads RFC 4514 §2.4's form, in which Go and Java print e-mail
// addresses. Anything else that starts with "#" is ordinary text.
func (p *parser) hexValue() (string, bool) {
	if !strings.HasPrefix(p.rest, "#") {
		return "", false
	}
	end := p.upTo("+")
	der, err := hex.DecodeString(strings.TrimRight(p.rest[1:end], whitespace))
	value, ok := decodeString(der)
	if err != nil || !ok {
		return "", false
	}
	p.rest = p.rest[end:]
	return value, true
}

// escaped reads what follows a backslash.
func (p *parser) escaped() (byte, error) {
	if p.rest == "" {
		return 0, errors.New(`ends in a backslash; write \\ for a literal one`)
	}
	if digits, marked := strings.CutPrefix(p.rest, "x"); len(digits) >= 2 && (marked || p.separator == ',') {
		if octet, err := hex.DecodeString(digits[:2]); err == nil {
			p.rest = digits[2:]
			return octet[0], nil
		}
	}
	c := p.rest[0]
	p.rest = p.rest[1:]
	return c, nil
}
