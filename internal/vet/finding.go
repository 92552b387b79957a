package vet

import (
	"crypto/x509"
	"fmt"
	"strings"

	"certwright.io/certwright/internal/certrules"
	"certwright.io/certwright/pkg/cert"
)

// A Client is a verifier, as a message names it. A chain that [OpenSSL] refuses is
// refused in OpenSSL's other modes too.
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
	// Some stands for unnamed clients, where each client reads a certificate its own way.
	Some Client = "some clients"
	// Others stands for the clients that probably agree with a refusal by Go's verifier.
	Others Client = "probably others"
)

// A Finding is one reason why some clients refuse a chain.
type Finding struct {
	// Position is the index in the chain of the certificate at fault.
	Position int
	Clients  []Client
	// Field is the path below spec of the field that would mend the fault, or empty.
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
	if c := chain[f.Position]; f.Position > 0 || certrules.IsCA(c) {
		what = "all that is issued under " + cert.Subject(c).String()
	}
	return fmt.Sprintf("%s will refuse %s, since %s; issue it %s", clients, what, f.Cause, f.Remedy)
}
