// Package san checks, normalises and encodes subject alternative names.
//
// Each name has one normal form, so that a policy or a name constraint that
// judges the normal form cannot be passed by another spelling.
package san

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
)

// MaxNames is the most names, of all kinds together, that one certificate gets.
const MaxNames = 1000

// Names are the alternative names of a certificate or a request.
type Names struct {
	DNS    []string
	IPs    []netip.Addr
	Emails []string
	URIs   []string
	// Other holds each GeneralName of any other kind, such as otherName, as DER.
	Other [][]byte
}

// Parse returns the normal form of names as people write them. An error starts
// with the list and position at fault, such as "dnsNames[1]: ".
func Parse(dns, ips, emails, uris []string) (Names, error) {
	if err := checkCount(len(dns) + len(ips) + len(emails) + len(uris)); err != nil {
		return Names{}, err
	}
	var names Names
	var err error
	names.DNS, err = parseList("dnsNames", dns, ParseDNS)
	if err != nil {
		return Names{}, err
	}
	names.IPs, err = parseList("ipAddresses", ips, ParseIP)
	if err != nil {
		return Names{}, err
	}
	names.Emails, err = parseList("emailAddresses", emails, ParseEmail)
	if err != nil {
		return Names{}, err
	}
	names.URIs, err = parseList("uris", uris, ParseURI)
	if err != nil {
		return Names{}, err
	}
	return names, nil
}

// Normalize applies the checks of [Parse] and returns the names in normal form,
// in the same order and without repeats. Doing so again changes nothing.
func (n Names) Normalize() (Names, error) {
	if err := checkCount(n.count()); err != nil {
		return Names{}, err
	}
	ips := make([]string, len(n.IPs))
	for i, ip := range n.IPs {
		ips[i] = ip.String()
	}
	names, err := Parse(n.DNS, ips, n.Emails, n.URIs)
	if err != nil {
		return Names{}, err
	}
	other, err := parseList("otherNames", asStrings(n.Other), checkOther)
	if err != nil {
		return Names{}, err
	}
	for _, der := range other {
		names.Other = append(names.Other, []byte(der))
	}
	return names, nil
}

// IsEmpty reports whether there are no names of any kind.
func (n Names) IsEmpty() bool { return n.count() == 0 }

// Equal reports whether both hold the same names, whatever their order and
// repeats. It compares them as they are spelled, so normalise them first.
func (n Names) Equal(other Names) bool {
	return sameSet(n.DNS, other.DNS) && sameSet(n.IPs, other.IPs) && sameSet(n.Emails, other.Emails) &&
		sameSet(n.URIs, other.URIs) && sameSet(asStrings(n.Other), asStrings(other.Other))
}

func (n Names) count() int {
	return len(n.DNS) + len(n.IPs) + len(n.Emails) + len(n.URIs) + len(n.Other)
}

func checkCount(count int) error {
	if count > MaxNames {
		return fmt.Errorf("dnsNames and the other alternative names number %d, and %d is the most; split them among several certificates", count, MaxNames)
	}
	return nil
}

func parseList[T comparable](field string, list []string, parse func(string) (T, error)) ([]T, error) {
	var names []T
	seen := make(map[T]bool, len(list))
	for i, s := range list {
		name, err := parse(s)
		if err != nil {
			return nil, fmt.Errorf("%s[%d]: %w", field, i, err)
		}
		if !seen[name] {
			names = append(names, name)
			seen[name] = true
		}
	}
	return names, nil
}

func sameSet[T comparable](a, b []T) bool {
	return slices.Equal(a, b) || maps.Equal(setOf(a), setOf(b))
}

func setOf[T comparable](list []T) map[T]bool {
	set := make(map[T]bool, len(list))
	for _, member := range list {
		set[member] = true
	}
	return set
}

func asStrings(list [][]byte) []string {
	converted := make([]string, len(list))
	for i, der := range list {
		converted[i] = string(der)
	}
	return converted
}
