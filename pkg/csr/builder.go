package csr

import (
	"crypto"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/encoding/signature"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

// A Builder describes a request to be made. Every field is optional.
type Builder struct {
	Subject dn.Name
	// Names are checked and normalised, and asked for as subjectAltName.
	Names san.Names
	// Extensions are asked for as they stand. Each value must be DER.
	Extensions []pkix.Extension
	// Hash is SHA-224 to SHA-512 or, for old authorities, SHA-1 or (with RSA)
	// MD5. Zero is SHA-256, or SHA-384 and SHA-512 for keys on P-384 and P-521.
	// EdDSA ignores it.
	Hash crypto.Hash
	// PublicKey is the key to ask for, where the signer will not reveal it. If
	// it is set, the signer's Public method is not called.
	PublicKey crypto.PublicKey
}

// Sign makes the request for key, whose public half must pass [keys.Check]. If
// b.PublicKey does not verify what key signs, the error is [ErrSignature].
func (b Builder) Sign(key crypto.Signer) (*Request, error) {
	if key == nil {
		return nil, errors.New("a request needs a key to sign it")
	}
	public := b.PublicKey
	if public == nil {
		public = key.Public()
	}
	if public == nil {
		return nil, errors.New("the signer does not reveal its public key; give it in PublicKey")
	}
	if err := keys.Check(public); err != nil {
		return nil, err
	}
	publicKey, err := keys.PublicDER(public)
	if err != nil {
		return nil, err
	}
	attributes, err := b.attributes()
	if err != nil {
		return nil, err
	}
	info, err := asn1.Marshal(requestInfo{
		Subject:    asn1.RawValue{FullBytes: b.Subject.DER()},
		Key:        asn1.RawValue{FullBytes: publicKey},
		Attributes: attributes,
	})
	if err != nil {
		return nil, err
	}
	der, err := b.sign(info, key)
	if err != nil {
		return nil, err
	}
	c, err := decode(der)
	if err != nil {
		return nil, err
	}
	return &Request{contents: c}, nil
}

func (b Builder) sign(info []byte, key crypto.Signer) ([]byte, error) {
	if b.PublicKey == nil {
		return signature.Sign(info, key, b.Hash)
	}
	pair := &joinedKey{Signer: key, public: b.PublicKey}
	der, err := signature.Sign(info, pair, b.Hash)
	switch {
	case err == nil:
		return der, nil
	case pair.signed: // so it was the check of the signature that failed
		return nil, fmt.Errorf("PublicKey: %w this key; give the public half of the key that signs", ErrSignature)
	default:
		return nil, fmt.Errorf("for the %s public key given: %w", keys.AlgorithmOf(b.PublicKey), err)
	}
}

// A joinedKey is a signer with a public key that came from elsewhere.
type joinedKey struct {
	crypto.Signer
	public crypto.PublicKey
	signed bool
}

func (k *joinedKey) Public() crypto.PublicKey { return k.public }

// SignMessage also serves a signer that must do its own hashing.
func (k *joinedKey) SignMessage(random io.Reader, message []byte, opts crypto.SignerOpts) ([]byte, error) {
	result, err := crypto.SignMessage(k.Signer, random, message, opts)
	k.signed = err == nil
	return result, err
}

func (b Builder) attributes() ([]Attribute, error) {
	names, err := b.Names.Normalize()
	if err != nil {
		return nil, err
	}
	var extensions []pkix.Extension
	if !names.IsEmpty() {
		// RFC 5280 §4.2.1.6: critical when there is no other identity.
		extensions = append(extensions, pkix.Extension{Id: oid.SubjectAltName, Critical: b.Subject.IsEmpty(), Value: names.DER()})
	}
	for i, extension := range b.Extensions {
		if _, err := oid.Parse(extension.Id.String()); err != nil {
			return nil, fmt.Errorf("extensions[%d]: %w", i, err)
		}
		if rest, err := asn1.Unmarshal(extension.Value, new(asn1.RawValue)); err != nil || len(rest) > 0 {
			return nil, fmt.Errorf("extensions[%d]: the value of %s must be one DER element", i, oid.ExtensionName(extension.Id))
		}
		extensions = append(extensions, extension)
	}
	if extensions == nil {
		return []Attribute{}, nil // not nil, so that the empty set is written
	}
	if err := checkUnique(extensions); err != nil {
		return nil, err
	}
	value, err := asn1.Marshal(extensions)
	if err != nil {
		return nil, err
	}
	return []Attribute{{Type: oidExtensionRequest, Values: []asn1.RawValue{{FullBytes: value}}}}, nil
}
