// Package describe says what a file of certificates, requests or keys holds.
// Nothing that it returns is secret: a private key is described by its public
// half, and a request's attributes, such as a challenge password, by name.
package describe

import (
	"cmp"
	"crypto/x509"
	"slices"
	"time"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

// An Item is one certificate, request, key or other block. Its JSON is a public format.
type Item struct {
	Type armor.Kind `json:"type"`
	// Label is the block's PEM label. It is set only if the block's type is unknown.
	Label   string `json:"label,omitempty"`
	Version int    `json:"version,omitempty"`
	Serial  string `json:"serial,omitempty"`
	Subject string `json:"subject,omitempty"`
	Issuer  string `json:"issuer,omitempty"`

	NotBefore time.Time `json:"notBefore,omitzero"`
	NotAfter  time.Time `json:"notAfter,omitzero"`
	IsCA      *bool     `json:"isCA,omitempty"`

	DNSNames       []string `json:"dnsNames,omitempty"`
	IPAddresses    []string `json:"ipAddresses,omitempty"`
	EmailAddresses []string `json:"emailAddresses,omitempty"`
	URIs           []string `json:"uris,omitempty"`

	KeyAlgorithm keys.Algorithm `json:"keyAlgorithm,omitempty"`
	// PublicKeySHA256 is over the SubjectPublicKeyInfo, so that a key can be
	// matched with its request and its certificate.
	PublicKeySHA256 string `json:"publicKeySHA256,omitempty"`
	// KeyID is the identifier that status.keyID shows for the same key.
	KeyID              string      `json:"keyID,omitempty"`
	SignatureAlgorithm string      `json:"signatureAlgorithm,omitempty"`
	Fingerprint        string      `json:"fingerprint,omitempty"`
	Extensions         []Extension `json:"extensions,omitempty"`
	Attributes         []string    `json:"attributes,omitempty"`
	// Revoked lists the entries of a CRL. Its thisUpdate and nextUpdate are in NotBefore and NotAfter.
	Revoked  []string `json:"revoked,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// A file collects the items of one input as its blocks are read.
type file struct {
	password []byte
	now      time.Time

	items []Item
	// parsed has the certificates that crypto/x509 reads, by the index of their items.
	parsed map[int]*x509.Certificate
	// unread counts the items that have only their type, and fault is the first error in reading a block.
	unread int
	fault  error
}

// File describes the certificates in data, then its requests, its keys, and the rest.
// The password is nil if none was given. A block that cannot be read gets an item that
// says why, and File returns an error too. If no block can be read, it returns only the error.
func File(data, password []byte, now time.Time) ([]Item, error) {
	f := &file{password: password, now: now, parsed: map[int]*x509.Certificate{}}
	for _, block := range armor.Blocks(data) {
		if err := f.add(block); err != nil {
			f.addUnread(block.Kind, err)
		}
	}
	if f.unread == len(f.items) {
		// No block is of this kind, so the error says what there is instead.
		_, err := armor.First(data, "certificate, request or key")
		return nil, cmp.Or(f.fault, err)
	}
	f.vetChains()
	slices.SortStableFunc(f.items, func(a, b Item) int { return rank(a.Type) - rank(b.Type) })
	return f.items, f.fault
}

func rank(kind armor.Kind) int {
	order := []armor.Kind{armor.Certificate, armor.Request, armor.PrivateKey, armor.EncryptedPrivateKey, armor.PublicKey}
	if i := slices.Index(order, kind); i >= 0 {
		return i
	}
	return len(order)
}

func (f *file) add(block armor.Block) error {
	if block.Damage != nil && block.Kind != armor.OtherPEM {
		return armor.Malformed(block.Kind, block.Damage)
	}
	switch block.Kind {
	case armor.Certificate, armor.PKCS7:
		return f.addCertificates(block)
	case armor.PKCS12:
		return f.addStore(block.DER)
	case armor.CRL:
		return f.addItem(revocationList(block.DER, f.now))
	case armor.Request:
		return f.addItem(request(block.DER))
	case armor.PrivateKey, armor.RSAPrivateKey, armor.ECPrivateKey, armor.EncryptedPrivateKey:
		return f.addItem(privateKey(block, f.password))
	case armor.PublicKey, armor.RSAPublicKey:
		return f.addItem(publicKey(block.DER))
	case armor.OtherPEM:
		f.items = append(f.items, Item{Type: block.Kind, Label: block.Label})
	default:
		f.items = append(f.items, Item{Type: block.Kind})
	}
	f.unread++
	return nil
}

func (f *file) addItem(item Item, err error) error {
	if err == nil {
		f.items = append(f.items, item)
	}
	return err
}

func (f *file) addUnread(kind armor.Kind, why error) {
	f.items = append(f.items, Item{Type: kind, Warnings: []string{why.Error()}})
	f.unread++
	f.fault = cmp.Or(f.fault, why)
}

func (f *file) addStore(der []byte) error {
	store, err := keys.ParseStore(der, f.password)
	if err != nil {
		return err
	}
	for _, c := range store.Certificates {
		f.addCertificate(c)
	}
	for _, key := range store.Keys {
		f.items = append(f.items, withKey(armor.PrivateKey, key.Public()))
	}
	for range store.Others {
		f.items = append(f.items, Item{Type: "PKCS#12 entry of another type, such as a secret key or a CRL"})
	}
	return nil
}

func (item *Item) warn(text string) { item.Warnings = append(item.Warnings, text) }

func (item *Item) setNames(names san.Names) {
	item.DNSNames = names.DNS
	for _, ip := range names.IPs {
		item.IPAddresses = append(item.IPAddresses, ip.String())
	}
	item.EmailAddresses = names.Emails
	item.URIs = names.URIs
}
