package keyring

import (
	"crypto"
	"crypto/x509"
	"errors"
	"maps"
	"math/big"
	"slices"

	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/revocation"
)

// loadRevoked falls back on the CRLs, so that a damaged list forgives nobody.
func (r Keyring) loadRevoked() []revocation.Entry {
	stored, ok := managed.Decode[[]revocation.Entry](r.files[revokedKey])
	if ok && len(stored) > 0 && !slices.ContainsFunc(stored, isDamaged) {
		return stored
	}
	var recovered []revocation.Entry
	for _, g := range r.Generations() {
		list, err := revocation.ParseCRL(r.CRL(g))
		if err != nil {
			continue
		}
		for _, entry := range list.Entries {
			entry.Time = entry.Time.UTC()
			if !isDamaged(entry) && IndexOfSerial(recovered, entry.Serial) < 0 {
				recovered = append(recovered, entry)
			}
		}
	}
	return recovered
}

// isDamaged reports whether no CRL could list an entry.
func isDamaged(e revocation.Entry) bool {
	_, err := revocation.ParseReason(e.Reason.String())
	year := e.Time.Year()
	return err != nil || e.Serial == nil || year < 1950 || year > 9999
}

// IndexOfSerial returns where a serial is among some entries, or -1.
func IndexOfSerial(entries []revocation.Entry, serial *big.Int) int {
	return slices.IndexFunc(entries, func(e revocation.Entry) bool { return e.Serial.Cmp(serial) == 0 })
}

// CRL returns a generation's CRL in DER, or nil.
func (r Keyring) CRL(g *Generation) []byte { return r.files[g.ID()+crlSuffix] }

// WithCRL returns the keyring with another CRL for a generation.
func (r Keyring) WithCRL(g *Generation, der []byte) Keyring { return r.withFile(g.ID()+crlSuffix, der) }

// Responder returns the certificate and key of a generation's OCSP responder.
func (r Keyring) Responder(g *Generation) (*x509.Certificate, crypto.Signer, error) {
	data := r.files[g.ID()+responderSuffix]
	c, err := cert.Parse(data)
	if err != nil {
		return nil, nil, err
	}
	key, err := keys.ParsePrivate(data, nil)
	if err != nil {
		return nil, nil, err
	}
	if !keys.Equal(key.Public(), c.PublicKey) {
		return nil, nil, errors.New("the responder's key is not its certificate's")
	}
	return c, key, nil
}

// WithResponder returns the keyring with another OCSP responder for a generation.
func (r Keyring) WithResponder(g *Generation, c *x509.Certificate, key crypto.Signer) (Keyring, error) {
	keyPEM, err := keys.PrivatePEM(key, keys.PKCS8)
	if err != nil {
		return r, err
	}
	return r.withFile(g.ID()+responderSuffix, append(cert.PEM(c), keyPEM...)), nil
}

// WithoutCRLsAndResponders returns the keyring without those of any generation.
func (r Keyring) WithoutCRLsAndResponders() Keyring {
	r.files = maps.Clone(r.files)
	for _, g := range r.Generations() {
		delete(r.files, g.ID()+crlSuffix)
		delete(r.files, g.ID()+responderSuffix)
	}
	return r
}

func (r Keyring) withFile(name string, content []byte) Keyring {
	r.files = maps.Clone(r.files)
	r.files[name] = content
	return r
}
