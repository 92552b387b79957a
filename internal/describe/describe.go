// Package describe says what a file of certificates, requests or keys holds.
// Nothing that it returns is secret: a private key is described by its public
// half, and a request's attributes, such as a challenge password, by name.
package describe

import (
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"time"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/internal/encoding/signature"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

// An Item is one certificate, request or key. Its JSON is a public format.
type Item struct {
	Type    armor.Kind `json:"type"`
	Version int        `json:"version,omitempty"`
	Serial  string     `json:"serial,omitempty"`
	Subject string     `json:"subject,omitempty"`
	Issuer  string     `json:"issuer,omitempty"`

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
	PublicKeySHA256    string      `json:"publicKeySHA256,omitempty"`
	SignatureAlgorithm string      `json:"signatureAlgorithm,omitempty"`
	Fingerprint        string      `json:"fingerprint,omitempty"`
	Extensions         []Extension `json:"extensions,omitempty"`
	Attributes         []string    `json:"attributes,omitempty"`
	Warnings           []string    `json:"warnings,omitempty"`
}

var privateKinds = []armor.Kind{armor.PrivateKey, armor.RSAPrivateKey, armor.ECPrivateKey, armor.EncryptedPrivateKey}

// File describes the certificates in data, then its requests, then its keys.
// The password is nil if none was given.
func File(data, password []byte, now time.Time) (items []Item, err error) {
	if _, err := armor.First(data, armor.PKCS12); err == nil {
		return pkcs12(data, password, now)
	}
	certificates, err := cert.ParseAll(data)
	if err != nil && !errors.Is(err, cert.ErrNotFound) {
		return nil, err
	}
	for _, c := range certificates {
		items = append(items, certificate(c, now))
	}
	for _, reader := range []struct {
		kinds []armor.Kind
		read  func(armor.Block) (Item, error)
	}{
		{[]armor.Kind{armor.Request}, request},
		{privateKinds, func(b armor.Block) (Item, error) { return privateKey(b, password) }},
		{[]armor.Kind{armor.PublicKey, armor.RSAPublicKey}, publicKey},
	} {
		blocks, err := armor.All(data, reader.kinds...)
		if err != nil && !errors.Is(err, armor.ErrNotFound) {
			return nil, err
		}
		for _, block := range blocks {
			item, err := reader.read(block)
			if err != nil {
				return nil, err
			}
			items = append(items, item)
		}
	}
	if items == nil {
		// No block is of this kind, so the error says what there is instead.
		_, err = armor.First(data, "certificate, request or key")
		return nil, err
	}
	return items, nil
}

func pkcs12(data, password []byte, now time.Time) (items []Item, err error) {
	key, certificates, err := keys.ParsePKCS12(data, password)
	if errors.Is(err, keys.ErrNotFound) {
		certificates, err = keys.ParseTrustStore(data, password)
	}
	for _, c := range certificates {
		items = append(items, certificate(c, now))
	}
	if key != nil {
		items = append(items, withKey(armor.PrivateKey, key.Public()))
	}
	return items, err
}

func certificate(c *x509.Certificate, now time.Time) Item {
	item := withKey(armor.Certificate, c.PublicKey)
	item.Version = c.Version
	item.Serial = cert.FormatSerial(c.SerialNumber)
	item.Fingerprint = cert.Fingerprint(c)
	item.Subject = cert.Subject(c).String()
	item.Issuer = cert.Issuer(c).String()
	item.NotBefore = c.NotBefore
	item.NotAfter = c.NotAfter
	item.IsCA = &c.IsCA
	item.Extensions = extensions(c.Extensions, c)
	if names, err := cert.Names(c); err == nil {
		item.setNames(names)
	}
	if algorithm, err := signature.AlgorithmOf(c.Raw); err != nil {
		item.Warnings = append(item.Warnings, err.Error())
	} else {
		item.SignatureAlgorithm = algorithm.String()
		if algorithm.Weak() {
			item.Warnings = append(item.Warnings, weakHash)
		}
	}
	if now.After(c.NotAfter) {
		item.Warnings = append(item.Warnings, "it has expired")
	} else if now.Before(c.NotBefore) {
		item.Warnings = append(item.Warnings, "it is not valid yet")
	}
	return item
}

const weakHash = "the signature's hash is weak"

func request(block armor.Block) (Item, error) {
	r, err := csr.ParseUnverified(block.DER)
	if err != nil {
		return Item{}, err
	}
	item := withKey(armor.Request, r.PublicKey())
	item.Version = r.Version()
	item.Subject = r.Subject().String()
	item.SignatureAlgorithm = r.SignatureAlgorithm()
	item.setNames(r.Names())
	item.Extensions = extensions(r.Extensions(), nil)
	for _, attribute := range r.Attributes() {
		item.Attributes = append(item.Attributes, attribute.Type.String())
	}
	if _, err := csr.Parse(block.DER); err != nil {
		item.Warnings = []string{"it cannot be issued: " + err.Error()}
	}
	if r.WeakHash() {
		item.Warnings = append(item.Warnings, weakHash)
	}
	return item, nil
}

func privateKey(block armor.Block, password []byte) (Item, error) {
	data := block.DER
	if block.DEKInfo != "" {
		// Ciphertext shows neither its cipher nor its kind, so it needs its armor back.
		label := "PRIVATE KEY"
		switch block.Kind {
		case armor.RSAPrivateKey:
			label = "RSA PRIVATE KEY"
		case armor.ECPrivateKey:
			label = "EC PRIVATE KEY"
		}
		data = pem.EncodeToMemory(&pem.Block{Type: label, Bytes: data, Headers: map[string]string{"Proc-Type": "4,ENCRYPTED", "DEK-Info": block.DEKInfo}})
	}
	key, err := keys.ParsePrivate(data, password)
	if errors.Is(err, keys.ErrPassword) && password == nil {
		return Item{Type: armor.EncryptedPrivateKey, Warnings: []string{"give its password to see more"}}, nil
	} else if err != nil {
		return Item{}, err
	}
	return withKey(armor.PrivateKey, key.Public()), nil
}

func publicKey(block armor.Block) (Item, error) {
	key, err := keys.ParsePublic(block.DER)
	if err != nil {
		return Item{}, err
	}
	return withKey(armor.PublicKey, key), nil
}

func withKey(kind armor.Kind, public crypto.PublicKey) Item {
	item := Item{Type: kind, KeyAlgorithm: keys.AlgorithmOf(public)}
	if der, err := keys.PublicDER(public); err == nil {
		sum := sha256.Sum256(der)
		item.PublicKeySHA256 = hex.EncodeToString(sum[:])
	}
	if err := keys.Check(public); err != nil {
		item.Warnings = []string{"Certwright would not certify this key: " + err.Error()}
	}
	return item
}

func (item *Item) setNames(names san.Names) {
	item.DNSNames = names.DNS
	item.IPAddresses = texts(names.IPs)
	item.EmailAddresses = names.Emails
	item.URIs = names.URIs
}
