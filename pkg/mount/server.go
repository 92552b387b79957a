package mount

import (
	"crypto/tls"
	"errors"
	"slices"
)

// ServerConfig returns a configuration that presents the certificate, and
// requires of every client one that chains to the roots.
//
// Set further fields, such as NextProtos or a laxer ClientAuth, on the result
// itself before it is used. Each handshake starts from it, not from a clone.
func (t *TLS) ServerConfig() *tls.Config {
	base := &tls.Config{MinVersion: tls.VersionTLS12, ClientAuth: tls.RequireAndVerifyClientCert}
	base.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) {
		now := t.files.current().value
		if now.pair == nil {
			return nil, errors.New("a server needs a certificate; set Files.Certificate")
		}
		config := base.Clone()
		config.Certificates = []tls.Certificate{*now.pair}
		config.ClientCAs = now.roots
		return config, nil
	}
	return base
}

// ServerConfigForURIs is [TLS.ServerConfig] for only those clients whose
// certificate has one of these URIs, such as SPIFFE IDs. With none, it admits
// nobody. The check is the result's VerifyConnection.
func (t *TLS) ServerConfigForURIs(uris ...string) *tls.Config {
	uris = slices.Clone(uris)
	config := t.ServerConfig()
	config.VerifyConnection = func(state tls.ConnectionState) error {
		if len(state.VerifiedChains) == 0 {
			return errors.New("the client has no verified certificate to take a URI from")
		}
		return verifyURI(state.VerifiedChains[0][0], uris)
	}
	return config
}
