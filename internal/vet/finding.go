package vet

import (
	"crypto/x509"
	"fmt"
	"strings"

	"certwright.io/certwright/pkg/cert"
)

// A Client is a verifier, as a message names it. Whatever [OpenSSL] refuses, it refuses
// in its other modes too.
type Client string

// The clients that the table knows.
const (
	Go            Client = "Go"
	OpenSSL       Client = "OpenSSL"
	StrictOpenSSL Client = "strict OpenSSL (as in Python 3.13)"
	Level2OpenSSL Client = "OpenSSL at security level 2 (as in Debian)"
	GnuTLS        Client = "GnuTLS"
	Java          Client = "Java"
	// JavaWithRoot is how programs use CertPathValidator. Java's own TLS leaves the root out.
	JavaWithRoot Client = "Java (given the root as part of the path)"
	Apple        Client = "Apple's clients"
	Erlang       Client = "Erlang"
	// Some is for what each client reads its own way, if at all.
	Some Client = "some clients"
	// Others is for what only Go's verifier has found, which follows RFC 5280 as they do.
	Others Client = "probably others"
)

// A Finding is one reason why some clients refuse a chain.
type Finding struct {
	// Position is that of the certificate at fault: 0 is the first of the chain.
	Position int
	Clients  []Client
	// Field is the one below spec that would mend it, if there is one.
	Field string
	// Cause follows "since", and Remedy follows "issue it".
	Cause, Remedy string
	Source        string

	mayBeTaught bool
}

// Describe returns a finding of a chain as one sentence.
func (f Finding) Describe(chain []*x509.Certificate) string {
	names := make([]string, len(f.Clients))
	for i, client := range f.Clients {
		names[i] = string(client)
	}
	clients := names[len(names)-1]
	if len(names) > 1 {
		clients = strings.Join(names[:len(names)-1], ", ") + " and " + clients
	}
	what := "the certificate"
	if c := chain[f.Position]; f.Position > 0 || IsCA(c) {
		what = "all that is issued under " + cert.Subject(c).String()
	}
	return fmt.Sprintf("%s will refuse %s, since %s; issue it %s", clients, what, f.Cause, f.Remedy)
}
