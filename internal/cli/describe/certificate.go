package describe

import (
	"crypto/x509"
	"errors"
	"maps"
	"slices"
	"time"

	"certwright.io/certwright/internal/certrules"
	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/encoding/signature"
	"certwright.io/certwright/internal/encoding/spki"
	"certwright.io/certwright/internal/vet"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/san"
)

func (f *file) addCertificates(block armor.Block) error {
	certificates, crls, err := block.Unpack()
	if err != nil {
		return err
	}
	for _, der := range certificates {
		f.addCertificate(der)
	}
	if block.Kind == armor.Certificate && len(block.DER) > len(certificates[0]) {
		f.items[len(f.items)-1].warn("OpenSSL's trust settings follow it, which Certwright neither obeys nor keeps")
	}
	for _, der := range crls {
		if err := f.addItem(revocationList(der, f.now)); err != nil {
			f.addUnread(armor.CRL, err)
		}
	}
	return nil
}

// addCertificate describes a certificate, even if crypto/x509 refuses it.
func (f *file) addCertificate(der []byte) {
	parsed, err := cert.ParseDER(der)
	c, isWhole := armor.OutlineOf(der)
	if !isWhole {
		f.addUnread(armor.Certificate, armor.Malformed(armor.Certificate, errors.New("its ASN.1 structure is not valid")))
		return
	}
	item := Item{Type: armor.Certificate}
	if key, keyErr := spki.Parse(c.PublicKey); keyErr == nil {
		item = withKey(armor.Certificate, key)
	} else if err == nil {
		item.warn("Certwright would not certify this key: " + keyErr.Error())
	}
	if err != nil {
		item.warn("it cannot be used: " + err.Error())
	} else {
		f.parsed[len(f.items)] = parsed
	}

	item.Fingerprint = cert.Fingerprint(&x509.Certificate{Raw: der})
	item.Version, item.Serial = c.Version, cert.FormatSerial(c.Serial)
	item.Subject, item.Issuer = name(c.Subject), name(c.Issuer)
	item.NotBefore, item.NotAfter = c.NotBefore, c.NotAfter
	item.IsCA = new(parsed != nil && certrules.IsCA(parsed))
	for _, e := range c.Extensions {
		item.addExtension(e)
	}
	item.judge(der, f.now)
	f.items = append(f.items, item)
}

func (item *Item) addExtension(e armor.Extension) {
	item.Extensions = append(item.Extensions, extension(e))
	switch e.OID {
	case oid.SubjectAltName.String():
		names, _ := san.FromDER(e.Value) // Names that do not parse are still shown with the extension.
		item.setNames(names)
	case oid.BasicConstraints.String():
		constraints, _ := unmarshal[BasicConstraints](e.Value)
		item.IsCA = &constraints.IsCA
	}
}

// judge names the signature algorithm of a certificate or a CRL, and warns of a weak hash or bad dates.
func (item *Item) judge(der []byte, now time.Time) {
	if algorithm, err := signature.AlgorithmOf(der); err != nil {
		item.warn(err.Error())
	} else {
		item.SignatureAlgorithm = algorithm.String()
		if algorithm.Weak() && item.Subject != item.Issuer { // No client checks a root's signature.
			item.warn(weakHash)
		}
	}
	if !item.NotAfter.IsZero() && now.After(item.NotAfter) {
		item.warn("it has expired")
	} else if now.Before(item.NotBefore) {
		item.warn("it is not valid yet")
	}
}

// maxPool bounds the search for chains. In a file with more certificates, each is judged without its chain.
const maxPool = 500

// vetChains gives each certificate the warnings that the operator would report for it.
func (f *file) vetChains() {
	var pool []*x509.Certificate
	if len(f.parsed) <= maxPool {
		for _, i := range slices.Sorted(maps.Keys(f.parsed)) {
			pool = append(pool, f.parsed[i])
		}
	}
	for i, c := range f.parsed {
		chain, _ := cert.Chain(c, pool) // A file need not have the root.
		for _, finding := range vet.Chain(chain) {
			if finding.Position == 0 {
				f.items[i].warn(finding.Describe(chain) + " [" + finding.Source + "]")
			}
		}
	}
}
