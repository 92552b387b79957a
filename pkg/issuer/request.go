package issuer

import (
	"crypto"
	"errors"
	"slices"
	"strings"

	"certwright.io/certwright/internal/certrules"
	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/san"
)

// A Request is all that goes into a certificate. It is narrow on purpose:
// nothing that a requester wrote gets in except through these fields.
type Request struct {
	Template  Template
	Subject   dn.Name
	Names     san.Names
	PublicKey crypto.PublicKey

	// isFromCSR is set if the subject and the names may never have been judged.
	isFromCSR bool
}

// FromCSR returns a request for the CSR's key, subject and alternative names.
// Any other extension that the CSR asks for is left to the template. The request
// is not signed if its subject or names hold what [dn.Parse] or [san.Parse] refuse.
func FromCSR(r *csr.Request) Request {
	return Request{Subject: r.Subject(), Names: r.Names(), PublicKey: r.PublicKey(), isFromCSR: true}
}

// Resolve returns the request exactly as it would be signed: with its names in
// normal form and, for a server that has none, its CN as a DNS name, since
// clients no longer look at the CN (RFC 9525 §1.3). Resolving again changes
// nothing. It needs no PublicKey.
func (r Request) Resolve() (Request, error) {
	var err error
	r.Names, err = r.Names.Normalize()
	if err != nil {
		return r, err
	}
	if r.isFromCSR {
		if err := certrules.Identity(r.Subject, r.Names); err != nil {
			return r, err
		}
	}
	switch {
	case r.Template.profile().omits(oid.SubjectAltName):
		r.Names = san.Names{}
	case r.Names.IsEmpty() && r.Template.IsServer():
		r.Names.DNS = commonNameHosts(r.Subject)
	}
	switch {
	case !r.Subject.IsEmpty():
	case r.Template.IsCA():
		return r, errors.New("subject: a CA needs one (RFC 5280 §4.1.2.6); set it")
	case r.Names.IsEmpty():
		return r, errors.New("subject: the certificate would name nobody; set a subject or an alternative name")
	}
	return r, nil
}

// commonNameHosts returns the subject's CNs that are host names as they stand.
// "Zoë" has an A-label, but is more likely a person.
func commonNameHosts(subject dn.Name) (hosts []string) {
	for _, cn := range subject.Values("CN") {
		host, err := san.ParseDNS(cn)
		if err != nil || slices.Contains(hosts, host) {
			continue
		}
		if strings.EqualFold(host, cn) || strings.Contains(host, ".") {
			hosts = append(hosts, host)
		}
	}
	return hosts
}
