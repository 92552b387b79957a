package san

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// maxURI is the length that SPIFFE requires everyone to support.
const maxURI = 2048

var (
	// uriParts is RFC 3986 Appendix B with the scheme required: scheme,
	// authority, path, query and fragment, the optional ones with their marks.
	uriParts = regexp.MustCompile(`(?s)^([A-Za-z][A-Za-z0-9+.-]*):(//[^/?#]*)?([^?#]*)(\?[^#]*)?(#.*)?$`)
	hostPort = regexp.MustCompile(`^(\[[^\]]*\]|[^:]*)(?::([0-9]{0,5}))?$`)
	password = regexp.MustCompile(`(//[^/:@]*:)[^/]*@`)

	errURITooLong = fmt.Errorf("it is longer than %d bytes", maxURI)
)

// ParseURI returns an absolute URI in the normal form of RFC 3986 §6.2.2: the
// scheme in lower case, the host as [ParseDNS] has it, no needless escapes and
// no dot segments. Other text outside ASCII is escaped (RFC 3987 §3.1).
// User information is refused, since it disguises the host.
func ParseURI(s string) (string, error) {
	s = strings.TrimSpace(s)
	uri, err := normalizeURI(s)
	if err != nil {
		return "", fmt.Errorf("%s is not a usable URI: %w", quote(s), err)
	}
	return uri, nil
}

func normalizeURI(s string) (string, error) {
	if len(s) > maxURI {
		return "", errURITooLong
	}
	parts := uriParts.FindStringSubmatch(s)
	if parts == nil || parts[2]+parts[3] == "" || !utf8.ValidString(s) { // RFC 5280 §4.2.1.6
		return "", errors.New("it must be absolute, such as spiffe://example.com/web")
	}
	scheme, authority := strings.ToLower(parts[1]), parts[2]
	var err error
	if authority != "" {
		authority, err = normalizeAuthority(authority[len("//"):])
		if err != nil {
			return "", err
		}
	}
	for i := 3; i < len(parts); i++ {
		parts[i], err = normalizeEscapes(parts[i])
		if err != nil {
			return "", err
		}
	}
	path := removeDotSegments(parts[3])
	if authority == "" && strings.HasPrefix(path, "//") {
		return "", errors.New("its path would be taken for a host; remove the dot segments")
	}
	uri := scheme + ":" + authority + path + parts[4] + parts[5]
	if len(uri) > maxURI {
		return "", errURITooLong
	}
	// Go refuses a whole certificate over one URI that net/url cannot read.
	if _, err := url.Parse(uri); err != nil {
		return "", errors.Unwrap(err)
	}
	return uri, nil
}

func normalizeAuthority(authority string) (string, error) {
	if strings.Contains(authority, "@") {
		return "", errors.New("it has a user name or password; leave that out")
	}
	parts := hostPort.FindStringSubmatch(authority)
	if parts == nil {
		return "", errors.New("its port is not a number; write an IPv6 address in brackets")
	}
	host, err := normalizeHost(parts[1])
	if err != nil {
		return "", fmt.Errorf("its host is not a DNS name or IP address: %w", err)
	}
	if parts[2] == "" {
		return "//" + host, nil
	}
	port, err := strconv.ParseUint(parts[2], 10, 16)
	if err != nil {
		return "", errors.New("its port is above 65535")
	}
	return fmt.Sprintf("//%s:%d", host, port), nil
}

func normalizeHost(host string) (string, error) {
	if inner, bracketed := strings.CutPrefix(host, "["); bracketed {
		inner, closed := strings.CutSuffix(inner, "]")
		ip, err := netip.ParseAddr(inner)
		if !closed || err != nil || !ip.Is6() || ip.Zone() != "" {
			return "", errors.New("brackets must hold an IPv6 address without a zone")
		}
		return "[" + ip.String() + "]", nil
	}
	host, err := url.PathUnescape(host)
	if err != nil {
		return "", err
	}
	if ip, err := netip.ParseAddr(host); err == nil && ip.Is4() {
		return host, nil
	}
	return parseDomain(host)
}

// quote renders a bad name for a message: cut short, and less a URL's password.
func quote(s string) string {
	return fmt.Sprintf("%.100q", password.ReplaceAllString(s, "${1}…@"))
}
