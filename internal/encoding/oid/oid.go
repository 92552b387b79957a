// Package oid translates between object identifiers and the names that people
// write for extensions and extended key usages.
package oid

import (
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"strconv"
	"strings"
)

// Parse reads an object identifier in dotted form, such as "1.2.3.4".
func Parse(dotted string) (asn1.ObjectIdentifier, error) {
	var id asn1.ObjectIdentifier
	for arc := range strings.SplitSeq(strings.TrimSpace(dotted), ".") {
		// Go's parsers take 31 bits, and so would refuse a certificate with more.
		n, err := strconv.ParseUint(arc, 10, 31)
		if err != nil || len(arc) > 1 && arc[0] == '0' {
			return nil, fmt.Errorf("%q is not an OID; write numbers below 2^31 joined by dots, such as 1.2.3.4", dotted)
		}
		id = append(id, int(n))
	}
	// X.690 §8.19.4 packs the first two numbers into one, which must fit in 31 bits too.
	if _, err := x509.ParseOID(id.String()); err != nil || id[1] >= 1<<31-80 {
		return nil, fmt.Errorf("%q is not an OID; it must start with 0 or 1 and then a number below 40, or with 2 and another number", dotted)
	}
	return id, nil
}

// An entry is an identifier with its names, the preferred one first.
type entry struct {
	id    asn1.ObjectIdentifier
	names []string
}

func named(id asn1.ObjectIdentifier, names ...string) entry { return entry{id, names} }

type registry []entry

func (r registry) lookUp(what, nameOrOID string) (asn1.ObjectIdentifier, error) {
	s := strings.TrimSpace(nameOrOID)
	if s != "" && s[0] >= '0' && s[0] <= '9' {
		return Parse(s)
	}
	for _, e := range r {
		for _, name := range e.names {
			if strings.EqualFold(name, s) {
				return e.id, nil
			}
		}
	}
	known := make([]string, len(r))
	for i, e := range r {
		known[i] = e.names[0]
	}
	return nil, fmt.Errorf("%q is not a known %s; use a dotted OID or one of %s", nameOrOID, what, strings.Join(known, ", "))
}

func (r registry) name(id asn1.ObjectIdentifier) string {
	for _, e := range r {
		if e.id.Equal(id) {
			return e.names[0]
		}
	}
	return id.String()
}
