package mount

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
)

// ClientConfig returns a configuration that presents the certificate, if there
// is one, and requires of the server one that chains to the roots and is valid
// for host, a DNS name or an IP address.
//
// An empty host stands for whichever DNS name is dialled, as suits an
// http.Transport. Dialling an IP address then fails, because crypto/tls does
// not pass it on to be checked.
//
// crypto/tls cannot reload RootCAs, so the result has InsecureSkipVerify set
// and does the same verification in VerifyConnection. Never replace that
// function; to check more, wrap it.
func (t *TLS) ClientConfig(host string) *tls.Config {
	config := t.clientConfig(func(server *x509.Certificate, dialled string) error {
		// dialled is what ServerName says now, even in an edited clone.
		name := cmp.Or(dialled, host)
		if name == "" {
			return errors.New("there is no host name to verify; to dial an IP address, pass it to ClientConfig")
		}
		return server.VerifyHostname(name)
	})
	config.ServerName = host
	return config
}

// ClientConfigForURIs is [TLS.ClientConfig] for a server that is known by a URI,
// such as a SPIFFE ID, instead of by its host. Its certificate must have one of
// these; with none, no server is accepted.
func (t *TLS) ClientConfigForURIs(uris ...string) *tls.Config {
	uris = slices.Clone(uris)
	return t.clientConfig(func(server *x509.Certificate, _ string) error { return verifyURI(server, uris) })
}

func (t *TLS) clientConfig(identify func(server *x509.Certificate, dialled string) error) *tls.Config {
	config := &tls.Config{MinVersion: tls.VersionTLS12, InsecureSkipVerify: true}
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		return cmp.Or(t.files.current().value.pair, &tls.Certificate{}), nil
	}
	// Unlike VerifyPeerCertificate, this also runs when a session is resumed.
	config.VerifyConnection = func(state tls.ConnectionState) error {
		chain := state.PeerCertificates
		if len(chain) == 0 {
			return errors.New("the server sent no certificate")
		}
		options := x509.VerifyOptions{
			Roots: t.files.current().value.roots, Intermediates: x509.NewCertPool(),
			KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		}
		if config.Time != nil {
			options.CurrentTime = config.Time()
		}
		for _, intermediate := range chain[1:] {
			options.Intermediates.AddCert(intermediate)
		}
		_, err := chain[0].Verify(options)
		if err == nil {
			err = identify(chain[0], state.ServerName)
		}
		if err != nil {
			return &tls.CertificateVerificationError{UnverifiedCertificates: chain, Err: err}
		}
		return nil
	}
	return config
}

func verifyURI(peer *x509.Certificate, allowed []string) error {
	for _, uri := range peer.URIs {
		if slices.Contains(allowed, uri.String()) {
			return nil
		}
	}
	return fmt.Errorf("the peer's certificate has the URIs %q, and needs one of %q", peer.URIs, allowed)
}
