package keyring

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"math/big"
	"slices"
	"time"

	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/revocation"
)

// MaxRevoked is the most serials that an authority remembers. Each is listed in
// the CRL of each of its keys, and all must fit in one Secret.
const MaxRevoked = 1000

// ParseRevocation reads an entry as a spec or a status has it.
func ParseRevocation(serialText, reasonText string, at time.Time) (revocation.Entry, error) {
	serial, serialErr := cert.ParseSerial(serialText)
	reason, reasonErr := revocation.ParseReason(cmp.Or(reasonText, "unspecified"))
	return revocation.Entry{Serial: serial, Reason: reason, Time: at.UTC().Truncate(time.Second)}, cmp.Or(serialErr, reasonErr)
}

// WithRevoked returns the keyring with more revocations, as far as there is room, but
// for any that no CRL could list. The one reason that changes what happens replaces an earlier one.
func (r Keyring) WithRevoked(entries ...revocation.Entry) Keyring {
	for _, entry := range slices.DeleteFunc(slices.Clone(entries), isDamaged) {
		entry.Time = entry.Time.UTC()
		switch i := IndexOfSerial(r.Revoked, entry.Serial); {
		case i >= 0 && entry.Reason == revocation.KeyCompromise:
			r.Revoked[i].Reason = entry.Reason
		case i < 0 && len(r.Revoked) < MaxRevoked:
			r.Revoked = append(r.Revoked, entry)
		}
	}
	return r
}

// loadRevoked reads revoked.json. If that is damaged, it reads the serials from the CRLs, so that
// no certificate stops being revoked.
func (r Keyring) loadRevoked() []revocation.Entry {
	stored, ok := managed.Decode[[]revocation.Entry](r.files[revokedKey])
	if ok && len(stored) > 0 && !slices.ContainsFunc(stored, isDamaged) {
		return stored
	}
	for _, g := range r.Generations() {
		if list, err := revocation.ParseCRL(r.CRL(g.ID())); err == nil {
			r = r.WithRevoked(list.Entries...)
		}
	}
	return r.Revoked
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

// A LastCRL stands for a certificate that has left the keyring. Its CRL and its
// responder stay under its ID, and last as long as anything that it signed.
type LastCRL struct {
	ID string `json:"id"`
	// Certificate is in PEM.
	Certificate string    `json:"certificate"`
	NotAfter    time.Time `json:"notAfter"`
}

// SizeOf returns about how many bytes of the Secret a last CRL takes.
func (r Keyring) SizeOf(last LastCRL) int {
	return len(last.Certificate) + len(r.CRL(last.ID)) + len(r.files[last.ID+responderSuffix])
}

// CRL returns the CRL of a [Generation.ID] in DER, or nil.
func (r Keyring) CRL(id string) []byte { return r.files[id+crlSuffix] }

// WithCRL returns the keyring with another CRL for a generation.
func (r Keyring) WithCRL(g *Generation, der []byte) Keyring { return r.withFile(g.ID()+crlSuffix, der) }

// Responder returns the certificate and key of a [Generation.ID]'s OCSP responder. The key
// is nil if either is missing or damaged.
func (r Keyring) Responder(id string) (*x509.Certificate, crypto.Signer) {
	data := r.files[id+responderSuffix]
	c, err := cert.Parse(data)
	if err != nil {
		return nil, nil
	}
	return c, managed.KeyFor(c.PublicKey, data)
}

// WithResponder returns the keyring with another OCSP responder for a generation.
func (r Keyring) WithResponder(g *Generation, c *x509.Certificate, key crypto.Signer) (Keyring, error) {
	keyPEM, err := keys.PrivatePEM(key, keys.PKCS8)
	if err != nil {
		return r, err
	}
	return r.withFile(g.ID()+responderSuffix, append(cert.PEM(c), keyPEM...)), nil
}

// WithoutCRLsAndResponders returns the keyring without the CRL or the responder of any of its
// generations.
func (r Keyring) WithoutCRLsAndResponders() Keyring {
	for _, g := range r.Generations() {
		delete(r.files, g.ID()+crlSuffix)
		delete(r.files, g.ID()+responderSuffix)
	}
	return r
}

func (r Keyring) withFile(name string, content []byte) Keyring {
	r.files[name] = content
	return r
}
