package keys

import (
	"crypto/x509/pkix"
	"encoding/asn1"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/internal/encoding/spki"
)

// This file has the structure of a PKCS#12 file (RFC 7292 §4): a list of safes
// under a MAC, where each safe is a list of bags that hold keys or certificates.

var (
	oidData            = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 1}
	oidEncryptedData   = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 6}
	oidKeyBag          = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 12, 10, 1, 1}
	oidShroudedKeyBag  = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 12, 10, 1, 2}
	oidCertBag         = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 12, 10, 1, 3}
	oidX509Certificate = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 22, 1}
	oidFriendlyName    = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 20}
)

const errPKCS12 = spki.Unsupported("the PKCS#12 file is altered, or has parts in BER or of an unknown kind; unpack it with " + armor.UnpackPKCS12)

type pfx struct {
	Version int
	Safes   typed
	MAC     macData `asn1:"optional"`
}

// typed is the shape that ContentInfo, SafeBag and CertBag share.
type typed struct {
	Type    asn1.ObjectIdentifier
	Content asn1.RawValue `asn1:"explicit,tag:0"`
}

// A bagWithAttributes is a whole SafeBag.
type bagWithAttributes struct {
	Type       asn1.ObjectIdentifier
	Content    asn1.RawValue  `asn1:"explicit,tag:0"`
	Attributes []bagAttribute `asn1:"optional,set"`
}

type bagAttribute struct {
	Type   asn1.ObjectIdentifier
	Values []asn1.RawValue `asn1:"set"`
}

type encryptedData struct {
	Version int
	Info    struct {
		Type       asn1.ObjectIdentifier
		Scheme     pkix.AlgorithmIdentifier
		Ciphertext []byte `asn1:"tag:0"`
	}
}

// splitFile returns a file's safes, its MAC, and the content that the MAC covers.
func splitFile(der []byte) (safes []typed, mac macData, content []byte, err error) {
	var file pfx
	if !decode(der, &file) || file.Version != 3 || !file.Safes.Type.Equal(oidData) {
		return nil, mac, nil, errPKCS12
	}
	if !decode(file.Safes.Content.Bytes, &content) || !decode(content, &safes) {
		return nil, mac, nil, errPKCS12
	}
	return safes, file.MAC, content, nil
}

// joinFile is the inverse of [splitFile]. It computes a new value for the traditional
// MAC, with a password that is formatted by [macPassword] or is nil.
func joinFile(safes []typed, mac macData, password []byte) ([]byte, error) {
	content := marshal(safes)
	mac.Digest.Value = mac.compute(password, content)
	return asn1.Marshal(pfx{Version: 3, Safes: wrap(oidData, marshal(content)), MAC: mac})
}

func plainSafe[Bag typed | bagWithAttributes](bags ...Bag) typed {
	return wrap(oidData, marshal(marshal(bags)))
}

func wrap(id asn1.ObjectIdentifier, der []byte) typed {
	return typed{id, asn1.RawValue{Class: asn1.ClassContextSpecific, IsCompound: true, Bytes: der}}
}

// marshal encodes bytes, or the types above. They cannot fail to encode, because
// their OIDs are either constants or were just parsed.
func marshal[T any](value T) []byte {
	der, _ := asn1.Marshal(value)
	return der
}

func decode[T any](der []byte, into *T) bool {
	rest, err := asn1.Unmarshal(der, into)
	return err == nil && len(rest) == 0
}
