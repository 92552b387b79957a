package armor

import (
	"encoding/asn1"
	"errors"

	"golang.org/x/crypto/cryptobyte"
	tags "golang.org/x/crypto/cryptobyte/asn1"
)

// Unpack returns the certificate of a block, or the certificates and CRLs of a PKCS#7
// bundle (RFC 5652 §5.1): the .p7b file in which Windows authorities return a chain.
func (b Block) Unpack() (certificates, crls [][]byte, _ error) {
	// OpenSSL's TRUSTED CERTIFICATE is followed by trust settings.
	input := cryptobyte.String(b.DER)
	var der cryptobyte.String
	if !input.ReadASN1Element(&der, tags.SEQUENCE) {
		return nil, nil, Malformed(b.Kind, errors.New("it is cut short or altered; copy it again"))
	}
	if b.Kind != PKCS7 {
		return [][]byte{der}, nil, nil
	}

	var bundle struct {
		Type    asn1.ObjectIdentifier
		Content struct {
			Version          int
			Digests, Content asn1.RawValue
			Certificates     []asn1.RawValue `asn1:"optional,set,tag:0"`
			CRLs             []asn1.RawValue `asn1:"optional,set,tag:1"`
		} `asn1:"explicit,tag:0"`
	}
	if _, err := asn1.Unmarshal(der, &bundle); err != nil {
		return nil, nil, notFoundError{Certificate, "found a PKCS#7 message that is not a bundle of certificates instead"}
	}
	for _, c := range bundle.Content.Certificates {
		certificates = append(certificates, c.FullBytes)
	}
	for _, crl := range bundle.Content.CRLs {
		crls = append(crls, crl.FullBytes)
	}
	return certificates, crls, nil
}
