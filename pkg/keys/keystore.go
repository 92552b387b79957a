package keys

import (
	"crypto"
	"crypto/x509"
	"encoding/asn1"
	"errors"

	"software.sslmate.com/src/go-pkcs12"
)

// EncodePKCS12 returns a PKCS#12 file with a private key and its chain, which starts
// with the key's own certificate. The file is encrypted with AES-256, and has a MAC
// with SHA-256. Java lists the key under alias, or as "1" if alias is empty.
// The key may not be Ed448, and the password may not have an emoji.
func EncodePKCS12(key crypto.Signer, chain []*x509.Certificate, alias, password string) ([]byte, error) {
	if len(chain) == 0 {
		return nil, errors.New("the chain is empty; it must start with the key's certificate")
	}
	file, err := pkcs12.Modern2023.Encode(key, chain[0], chain[1:], password)
	if err != nil || alias == "" {
		return file, err
	}
	return withAlias(file, alias, password)
}

// withAlias names the key in a file from go-pkcs12, which has no option for that.
// The key is alone in the last safe. Only the key itself is encrypted there, so its
// bag can be given another attribute, after which the file needs a new MAC.
func withAlias(file []byte, alias, password string) ([]byte, error) {
	safes, mac, _, err := splitFile(file)
	if err != nil {
		return nil, err
	}
	keySafe := &safes[len(safes)-1]
	var content []byte
	var bags []bagWithAttributes
	if !decode(keySafe.Content.Bytes, &content) || !decode(content, &bags) || len(bags) != 1 {
		return nil, errors.New("the PKCS#12 library did not put the key in a safe of its own, so the key cannot be named")
	}
	name := asn1.RawValue{Tag: asn1.TagBMPString, Bytes: bmpString(alias)}
	bags[0].Attributes = append(bags[0].Attributes, bagAttribute{Type: oidFriendlyName, Values: []asn1.RawValue{name}})
	*keySafe = plainSafe(bags...)
	return joinFile(safes, mac, macPassword([]byte(password)))
}
