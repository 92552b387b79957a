package keys

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"

	pkcs12 "github.com/cert-manager/go-pkcs12"
)

// go-pkcs12 implements the 3DES and RC2 schemes of RFC 7292 Appendix C, but only for
// a whole file with one key and some certificates. So this file packs the encrypted
// data into such a file, with a placeholder for the missing key or certificate.

var (
	errLegacyContent = unsupportedCipher("3DES or RC2 in the PKCS#12 manner, of anything but certificates and RSA, ECDSA or Ed25519 keys,")
	// errLegacy covers two causes, because go-pkcs12 has no error types that tell them apart.
	errLegacy = fmt.Errorf("%w, or else %w", ErrPassword, errLegacyContent)
)

// openLegacyKey decrypts an EncryptedPrivateKeyInfo.
func (u *unlocker) openLegacyKey(scheme pkix.AlgorithmIdentifier, der []byte) (crypto.Signer, error) {
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	placeholder, err := x509.CreateCertificate(nil, template, template, placeholderKey().Public(), placeholderKey())
	if err != nil {
		return nil, err
	}
	certBag := wrap(oidCertBag, marshal(wrap(oidX509Certificate, marshal(placeholder))))
	key, _, err := u.openLegacy(scheme, plainSafe(certBag, wrap(oidShroudedKeyBag, der)))
	if err != nil {
		return nil, err
	}
	return asSigner(key)
}

// openLegacySafe decrypts a safe of certificates. The placeholder key comes first, so
// go-pkcs12 refuses a second key among the certificates before it does any work on it.
func (u *unlocker) openLegacySafe(scheme pkix.AlgorithmIdentifier, safe typed) ([]*x509.Certificate, error) {
	placeholder, err := encodePKCS8(placeholderKey())
	if err != nil {
		return nil, err
	}
	_, certs, err := u.openLegacy(scheme, plainSafe(wrap(oidKeyBag, placeholder)), safe)
	if errors.Is(err, errLegacy) && u.matchesMAC {
		// A key may have a password of its own, but certificates share the MAC's.
		return nil, errLegacyContent
	}
	return certs, err
}

func (u *unlocker) openLegacy(scheme pkix.AlgorithmIdentifier, safes ...typed) (crypto.PrivateKey, []*x509.Certificate, error) {
	switch scheme.Algorithm.String() {
	case "1.2.840.113549.1.12.1.3", "1.2.840.113549.1.12.1.5", "1.2.840.113549.1.12.1.6": // 3DES, RC2-128, RC2-40
	default:
		return nil, nil, unsupportedCipher(cipherName(scheme.Algorithm))
	}
	if _, err := u.admit(scheme); err != nil {
		return nil, nil, err
	}
	file, err := u.pack(safes)
	if err != nil {
		return nil, nil, err
	}
	key, first, others, err := pkcs12.DecodeChain(file, string(u.password))
	if err != nil {
		return nil, nil, errLegacy
	}
	return key, append([]*x509.Certificate{first}, others...), nil
}

// nullMACKey is what RFC 7292 Appendix B.2 comes to with no password, no salt and one round.
var nullMACKey = sha256.Sum256(bytes.Repeat([]byte{3}, sha256.BlockSize))

var oidSHA256 = asn1.ObjectIdentifier{2, 16, 840, 1, 101, 3, 4, 2, 1}

// pack makes a PKCS#12 file. It must have a MAC, and PBMAC1 is the one that the
// standard library can compute. This one protects nothing.
func (u *unlocker) pack(safes []typed) ([]byte, error) {
	prf := pkix.AlgorithmIdentifier{Algorithm: oidHMACSHA256}
	kdf := pbkdf2Params{Salt: make([]byte, 16), Iterations: 1, KeyLength: sha256.Size, PRF: prf}
	key, err := pbkdf2.Key(sha256.New, string(u.password), kdf.Salt, 1, kdf.KeyLength)
	if err != nil {
		return nil, err
	}
	algorithm := identifier(oidPBMAC1, marshal(pbmac1Params{identifier(oidPBKDF2, marshal(kdf)), prf}))
	if u.isNull {
		// go-pkcs12 turns to the null password only for a traditional MAC that needs it.
		algorithm, key = pkix.AlgorithmIdentifier{Algorithm: oidSHA256}, nullMACKey[:]
	}
	content := marshal(safes)
	mac := hmac.New(sha256.New, key)
	mac.Write(content)

	file := pfx{Version: 3, Safes: wrap(oidData, marshal(content)), MAC: macData{Iterations: 1}}
	file.MAC.Digest.Algorithm = algorithm
	file.MAC.Digest.Value = mac.Sum(nil)
	return asn1.Marshal(file)
}

func placeholderKey() ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
}

func plainSafe(bags ...typed) typed { return wrap(oidData, marshal(marshal(bags))) }

func wrap(id asn1.ObjectIdentifier, der []byte) typed {
	return typed{id, asn1.RawValue{Class: asn1.ClassContextSpecific, IsCompound: true, Bytes: der}}
}

func identifier(id asn1.ObjectIdentifier, parameters []byte) pkix.AlgorithmIdentifier {
	return pkix.AlgorithmIdentifier{Algorithm: id, Parameters: asn1.RawValue{FullBytes: parameters}}
}

// marshal is for the types above, which encode whatever their values.
func marshal[T []byte | typed | []typed | pbkdf2Params | pbmac1Params](value T) []byte {
	der, _ := asn1.Marshal(value)
	return der
}
