package keys

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"

	pkcs12 "github.com/cert-manager/go-pkcs12"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/internal/encoding/spki"
)

// RFC 7292 §4 and RFC 9579 §3.
var (
	oidData            = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 1}
	oidEncryptedData   = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 6}
	oidKeyBag          = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 12, 10, 1, 1}
	oidShroudedKeyBag  = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 12, 10, 1, 2}
	oidCertBag         = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 12, 10, 1, 3}
	oidX509Certificate = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 22, 1}
	oidPBMAC1          = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 14}
)

const errPKCS12 = spki.Unsupported("the PKCS#12 file is altered, or has parts in BER or of an unknown kind; unpack it with " + armor.UnpackPKCS12)

const errMAC = spki.Unsupported("the PKCS#12 file's MAC cannot be checked, for its kind or for an emoji in the password; unpack it with " + armor.UnpackPKCS12)

// A file chooses the length of its PBMAC1 key, and go-pkcs12 takes any. A shorter key
// than this could be guessed (RFC 9579 §9), and a longer one would only cost time and memory.
const (
	minMACKey = 20
	maxMACKey = 64
)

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

type macData struct {
	Digest struct {
		Algorithm pkix.AlgorithmIdentifier
		Value     []byte
	}
	Salt       []byte
	Iterations int64 `asn1:"optional,default:1"`
}

type pbmac1Params struct{ KDF, MAC pkix.AlgorithmIdentifier }

type encryptedData struct {
	Version int
	Info    struct {
		Type       asn1.ObjectIdentifier
		Scheme     pkix.AlgorithmIdentifier
		Ciphertext []byte `asn1:"tag:0"`
	}
}

func decode[T any](der []byte, into *T) bool {
	rest, err := asn1.Unmarshal(der, into)
	return err == nil && len(rest) == 0
}

// checkMAC verifies a file's MAC, if it has one.
func (u *unlocker) checkMAC(mac macData, safes []typed, file []byte) error {
	switch algorithm := mac.Digest.Algorithm; {
	case algorithm.Algorithm == nil:
		return nil
	case algorithm.Algorithm.Equal(oidPBMAC1):
		var params pbmac1Params
		if !decode(algorithm.Parameters.FullBytes, &params) {
			return errPKCS12
		}
		var kdf pbkdf2Params
		if !decode(params.KDF.Parameters.FullBytes, &kdf) || kdf.KeyLength < minMACKey || kdf.KeyLength > maxMACKey {
			return errMAC
		}
		if _, err := u.admit(params.KDF); err != nil {
			return err
		}
	default:
		if err := u.spend(mac.Iterations, mac.Salt); err != nil {
			return err
		}
	}

	// go-pkcs12 has no function for the MAC alone. DecodeTrustStore begins with
	// it, and goes on to decrypt no key, and a safe only if it is the sole one.
	if len(safes) == 1 {
		if err := u.admitSafe(safes[0]); err != nil {
			return err
		}
	}
	_, err := pkcs12.DecodeTrustStore(file, string(u.password))
	switch {
	case err == nil:
		return nil
	case errors.Is(err, pkcs12.ErrIncorrectPassword):
		return ErrPassword
	}
	// Either the MAC is right and the file is no Java trust store, or the MAC was never
	// checked. Only in the first case does another password make a difference.
	if _, err := pkcs12.DecodeTrustStore(file, string(u.password)+"?"); !errors.Is(err, pkcs12.ErrIncorrectPassword) {
		return errMAC
	}
	return nil
}

// admitSafe spends what go-pkcs12 would need to decrypt a safe.
func (u *unlocker) admitSafe(safe typed) error {
	if !safe.Type.Equal(oidEncryptedData) {
		return nil
	}
	var encrypted encryptedData
	if !decode(safe.Content.Bytes, &encrypted) {
		return errPKCS12
	}
	kdf := encrypted.Info.Scheme
	if kdf.Algorithm.Equal(oidPBES2) {
		var params pbes2Params
		if !decode(kdf.Parameters.FullBytes, &params) {
			return errEncryption
		}
		// go-pkcs12 panics on an initialization vector of the wrong length.
		if suite, isKnown := cbcCiphers[params.Cipher.Algorithm.String()]; isKnown && len(params.Cipher.Parameters.Bytes) != suite.blockSize {
			return errEncryption
		}
		kdf = params.KDF
	}
	_, err := u.admit(kdf)
	return err
}
