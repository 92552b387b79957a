package pkcs11

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

// A locator is a parsed URI.
type locator struct {
	// token holds the attributes that choose the token, by name. One that is
	// absent matches anything, and one that is empty only an empty value.
	// slot-id is in decimal, without leading zeros.
	token map[string]string
	// An empty object or id matches any.
	object, id string
}

var (
	// Whoever may write a URI must not choose the code that is loaded, and a
	// URI is shown wherever its manifest is.
	forbidden = regexp.MustCompile(`(?i)(pin-value|pin-source|module-path|module-name)\s*=`)
	escape    = regexp.MustCompile(`%[[:xdigit:]]{2}`)
	plainName = regexp.MustCompile(`^[a-z][a-z-]{0,31}$`)
)

// parseURI reads an RFC 7512 URI. Its errors quote no value, because a
// misspelled attribute may hold a PIN.
func parseURI(uri string) (locator, error) {
	if err := refuseForbidden(uri); err != nil {
		return locator{}, err
	}
	scheme, path, _ := strings.Cut(strings.TrimSpace(uri), ":")
	if !strings.EqualFold(scheme, "pkcs11") {
		return locator{}, errors.New(`the URI does not start with "pkcs11:"; write it like pkcs11:token=acme;object=root`)
	}
	path, query, _ := strings.Cut(path, "?")
	if query != "" {
		return locator{}, errors.New(`the URI has attributes after "?", and none of those is supported; remove them`)
	}

	l := locator{token: map[string]string{}}
	seen := map[string]bool{}
	for attribute := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == ';' }) {
		name, escaped, ok := strings.Cut(attribute, "=")
		name = strings.ToLower(strings.TrimSpace(name))
		if !ok || !plainName.MatchString(name) {
			return locator{}, fmt.Errorf("attribute %d of the URI is not of the form name=value; write a semicolon in a value as %%3B", len(seen)+1)
		}
		if seen[name] {
			return locator{}, fmt.Errorf("the URI has %q twice; remove one", name)
		}
		seen[name] = true
		value, err := url.PathUnescape(escaped)
		if err != nil {
			return locator{}, fmt.Errorf("the URI's %q has a %% without two hex digits after it; write a percent sign as %%25", name)
		}
		if err := l.set(name, value); err != nil {
			return locator{}, err
		}
	}
	if l.object == "" && l.id == "" {
		return locator{}, errors.New("the URI names no key; add object=<label> or id=<%-encoded bytes>")
	}
	return l, nil
}

func refuseForbidden(uri string) error {
	decoded := escape.ReplaceAllStringFunc(uri, func(s string) string {
		b, _ := url.PathUnescape(s)
		return b
	})
	match := forbidden.FindStringSubmatch(decoded)
	if match == nil {
		return nil
	}
	name := strings.ToLower(match[1])
	if strings.HasPrefix(name, "pin") {
		return fmt.Errorf("the URI has %s; remove it, and give the PIN in a Secret or a file of its own", name)
	}
	return fmt.Errorf("the URI has %s; remove it, since only --pkcs11-module names the library", name)
}

func (l *locator) set(name, value string) error {
	switch name {
	case "token", "manufacturer", "model", "serial":
		l.token[name] = value
	case "object":
		l.object = value
	case "id":
		l.id = value
	case "slot-id":
		slot, err := strconv.ParseUint(value, 10, 64)
		if err != nil {
			return errors.New(`the URI's "slot-id" is not a decimal number`)
		}
		l.token[name] = strconv.FormatUint(slot, 10)
	case "type":
		if value != "private" {
			return errors.New(`the URI's "type" is not "private", and only a private key can sign; change or remove it`)
		}
	default:
		// Ignoring it could select a key that the URI rules out (RFC 7512 §2.5).
		return fmt.Errorf("the URI's attribute %q is not supported; use token, manufacturer, model, serial, slot-id, object, id and type", name)
	}
	return nil
}
