//go:build pkcs11 && cgo

package pkcs11

import (
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"fmt"
	"math"
	"math/big"

	"github.com/miekg/pkcs11"

	"certwright.io/certwright/internal/encoding/spki"
)

// publicHalf returns nil if the token has none for this private key. PKCS#11
// does not link the halves; by custom they share an ID, and often a label.
func (s session) publicHalf(private pkcs11.ObjectHandle, t keyType) (crypto.PublicKey, error) {
	names, err := s.read(private, pkcs11.CKA_ID, pkcs11.CKA_LABEL)
	if err != nil {
		return nil, err
	}
	id := string(names[pkcs11.CKA_ID])
	for _, q := range []query{
		{class: pkcs11.CKO_PUBLIC_KEY, keyType: t, id: id, label: string(names[pkcs11.CKA_LABEL])},
		{class: pkcs11.CKO_PUBLIC_KEY, keyType: t, id: id},
		{class: pkcs11.CKO_CERTIFICATE, id: id},
	} {
		objects, err := s.search(q)
		switch {
		case err != nil:
			return nil, err
		case len(objects) == 0:
			continue
		case q.class == pkcs11.CKO_CERTIFICATE:
			return s.readCertifiedKey(objects[0])
		case t == typeRSA:
			return s.readRSAKey(objects[0])
		default:
			return s.readECDSAKey(objects[0])
		}
	}
	return nil, nil
}

func (s session) readCertifiedKey(object pkcs11.ObjectHandle) (crypto.PublicKey, error) {
	values, err := s.read(object, pkcs11.CKA_VALUE)
	if err != nil {
		return nil, err
	}
	certificate, err := x509.ParseCertificate(values[pkcs11.CKA_VALUE])
	if err != nil {
		return nil, s.unusable(spki.Plain(err))
	}
	return certificate.PublicKey, nil
}

func (s session) readRSAKey(object pkcs11.ObjectHandle) (crypto.PublicKey, error) {
	values, err := s.read(object, pkcs11.CKA_MODULUS, pkcs11.CKA_PUBLIC_EXPONENT)
	if err != nil {
		return nil, err
	}
	exponent := new(big.Int).SetBytes(values[pkcs11.CKA_PUBLIC_EXPONENT])
	if !exponent.IsInt64() || exponent.Int64() < 2 || exponent.Int64() > math.MaxInt32 {
		return nil, s.unusable(errors.New("its exponent is out of range"))
	}
	return &rsa.PublicKey{N: new(big.Int).SetBytes(values[pkcs11.CKA_MODULUS]), E: int(exponent.Int64())}, nil
}

func (s session) readECDSAKey(object pkcs11.ObjectHandle) (crypto.PublicKey, error) {
	values, err := s.read(object, pkcs11.CKA_EC_PARAMS, pkcs11.CKA_EC_POINT)
	if err != nil {
		return nil, err
	}
	var point []byte
	if rest, err := asn1.Unmarshal(values[pkcs11.CKA_EC_POINT], &point); err != nil || len(rest) > 0 {
		return nil, s.unusable(errors.New("its CKA_EC_POINT is not a DER OCTET STRING"))
	}
	public, err := spki.ParsePoint(values[pkcs11.CKA_EC_PARAMS], point)
	if err != nil {
		return nil, s.unusable(err)
	}
	return public, nil
}

func (s session) unusable(err error) error {
	return fmt.Errorf("token %q cannot give the key's public half: %w", s.slot.token.label, err)
}
