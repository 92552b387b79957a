package keys

import (
	"crypto"
	"crypto/ed25519"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"math/big"

	"software.sslmate.com/src/go-pkcs12"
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

// pack makes a PKCS#12 file. Its MAC protects nothing, but go-pkcs12 requires one, and
// decrypts with the null password only if the MAC was made with that password.
func (u *unlocker) pack(safes []typed) ([]byte, error) {
	mac := macData{Iterations: 1}
	mac.Digest.Algorithm.Algorithm = oidSHA256
	if u.isNull {
		return joinFile(safes, mac, nil)
	}
	return joinFile(safes, mac, macPassword(u.password))
}

func placeholderKey() ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
}
