package san

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

// RFC 1035 §2.3.4, as text without the final dot.
const (
	maxLabel  = 63
	maxDomain = 253
)

// toALabels maps a name as a browser would (UTS #46, non-transitional). Which
// ASCII is allowed is left to checkLabel, so that one rule holds for all names.
var toALabels = idna.New(idna.MapForLookup(), idna.BidiRule(), idna.StrictDomainName(false), idna.CheckHyphens(false))

// ParseDNS returns a DNS name in lower case, with A-labels and no final dot.
// It allows underscores, and "*" as the whole first label (RFC 9525 §6.3).
func ParseDNS(s string) (string, error) {
	s = strings.TrimSpace(s)
	rest, wildcard := strings.CutPrefix(s, "*.")
	name, err := parseDomain(rest)
	if wildcard && err == nil {
		name = "*." + name
		if len(name) > maxDomain {
			err = errTooLong
		}
	}
	if err == nil {
		return name, nil
	}

	if _, ipErr := netip.ParseAddr(strings.Trim(s, "[].")); ipErr == nil {
		return "", fmt.Errorf("%q is an IP address; list it under ipAddresses", s)
	}
	if strings.Contains(s, "://") {
		return "", fmt.Errorf("%s is a URL; list it under uris, or give only its host here", quote(s))
	}
	if strings.Contains(s, "@") {
		return "", fmt.Errorf("%s is an e-mail address; list it under emailAddresses", quote(s))
	}
	return "", fmt.Errorf("%s is not a DNS name: %w", quote(s), err)
}

var errTooLong = fmt.Errorf("it is longer than %d characters", maxDomain)

func parseDomain(s string) (string, error) {
	if len(s) > utf8.UTFMax*maxDomain {
		return "", errTooLong
	}
	if isASCII(s) {
		s = strings.ToLower(s)
	}
	if !isASCII(s) || strings.Contains(s, "xn--") {
		ascii, err := toALabels.ToASCII(s)
		if err != nil || !utf8.ValidString(s) {
			return "", errors.New("it is not a valid internationalised name (RFC 5891)")
		}
		s = ascii
	}
	s = strings.TrimSuffix(s, ".")
	if s == "" {
		return "", errors.New("it is empty")
	}
	if len(s) > maxDomain {
		return "", errTooLong
	}
	labels := strings.Split(s, ".")
	for _, label := range labels {
		if err := checkLabel(label); err != nil {
			return "", err
		}
	}
	last := labels[len(labels)-1]
	if strings.Trim(last, "0123456789") == "" { // RFC 1123 §2.1
		return "", errors.New("its last label is a number, so clients would take it for an IP address")
	}
	return s, nil
}

func checkLabel(label string) error {
	for _, r := range label {
		switch {
		case 'a' <= r && r <= 'z', '0' <= r && r <= '9', r == '-', r == '_':
		case r == '*':
			return errors.New(`"*" can only be the whole first label of a DNS name, as in *.example.com`)
		case r == ':':
			return errors.New(`it has a ":"; leave out any port or prefix`)
		case r == ',' || r == ' ':
			return fmt.Errorf("it has a %q; give each name as an entry of its own", string(r))
		default:
			return fmt.Errorf("it has a %q; use letters, digits, hyphens and underscores", string(r))
		}
	}
	switch {
	case label == "":
		return errors.New("it has an empty label; remove the extra dot")
	case len(label) > maxLabel:
		return fmt.Errorf("one label has %d characters, and %d is the most", len(label), maxLabel)
	case label[0] == '-' || label[len(label)-1] == '-':
		return errors.New("a label starts or ends with a hyphen")
	}
	return nil
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
}
