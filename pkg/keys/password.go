package keys

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/internal/encoding/spki"
)

// ErrPassword means that the input is encrypted, and that the password given,
// if any, does not open it.
var ErrPassword = errors.New("wrong password")

const (
	// maxIterations is for all the key derivations in one file together. OpenSSL
	// uses 2048 for each, Java 10,000, and the cautious 600,000.
	maxIterations = 5_000_000
	// A password and a salt are hashed over and over, so their lengths count too.
	maxPassword = 1024
	maxSalt     = 1024
)

// An unlocker is one attempt on one file with one password.
type unlocker struct {
	password []byte
	// isNull is set for no password at all, which PKCS#12 tells from an empty password.
	isNull bool
	// matchesMAC is set once the MAC of a PKCS#12 file has shown the password to be right.
	matchesMAC bool
	spent      int64 // iterations
}

// tryPasswords allows for the newline that `echo` and editors put after a
// password, without locking out a password that really ends in one.
func tryPasswords(password []byte, attempt func(*unlocker) error) error {
	if len(password) > maxPassword {
		return fmt.Errorf("%w: it is longer than %d bytes; is it the right file?", ErrPassword, maxPassword)
	}
	err := attempt(&unlocker{password: password})
	if line, ok := bytes.CutSuffix(password, []byte("\n")); ok && errors.Is(err, ErrPassword) {
		err = attempt(&unlocker{password: bytes.TrimSuffix(line, []byte("\r"))})
	}
	if len(bytes.TrimRight(password, "\r\n")) == 0 && errors.Is(err, ErrPassword) {
		err = attempt(&unlocker{isNull: true})
	}
	switch {
	case !errors.Is(err, ErrPassword):
		return err
	case len(password) == 0:
		return fmt.Errorf("%w: the input is encrypted, and no password was given", ErrPassword)
	case errors.Is(err, errLegacy):
		return err
	default:
		return fmt.Errorf("%w: it does not decrypt the input; check it, or whether the input was altered", ErrPassword)
	}
}

// spend must be called before each key derivation, whose cost the file dictates.
func (u *unlocker) spend(iterations int64, salt []byte) error {
	if iterations < 1 || len(salt) > maxSalt {
		return errEncryption
	}
	if iterations > maxIterations-u.spent {
		return spki.Unsupported(fmt.Sprintf("deriving its keys takes more than %d iterations, which is the most; encrypt it again with fewer", maxIterations))
	}
	u.spent += iterations
	return nil
}

var errEncryption = armor.Malformed(armor.EncryptedPrivateKey, errors.New("its encryption parameters are not valid"))

func unsupportedCipher(name string) error {
	return spki.Unsupported("encryption with " + name + " is not supported; convert a key with " +
		"`openssl pkey -provider legacy -provider default -in old.key -aes256 -out new.key`, or unpack a PKCS#12 file with " + armor.UnpackPKCS12)
}

// openPKCS8 decrypts an EncryptedPrivateKeyInfo (RFC 5958 §3).
func (u *unlocker) openPKCS8(der []byte) (crypto.Signer, error) {
	var info struct {
		Scheme     pkix.AlgorithmIdentifier
		Ciphertext []byte
	}
	if _, err := asn1.Unmarshal(der, &info); err != nil {
		return nil, armor.Malformed(armor.EncryptedPrivateKey, errStructure)
	}
	if !info.Scheme.Algorithm.Equal(oidPBES2) {
		return u.openLegacyKey(info.Scheme, der)
	}
	plaintext, err := u.decryptPBES2(info.Scheme, info.Ciphertext)
	if err != nil {
		return nil, err
	}
	return parsePlain(armor.PrivateKey, plaintext)
}

// openTraditional decrypts a PEM block with a DEK-Info header.
func (u *unlocker) openTraditional(block armor.Block) (crypto.Signer, error) {
	switch name, _, _ := strings.Cut(block.DEKInfo, ","); name {
	case "AES-128-CBC", "AES-192-CBC", "AES-256-CBC", "DES-EDE3-CBC", "DES-CBC":
	default:
		return nil, unsupportedCipher(name)
	}
	//nolint:staticcheck // Deprecated as a way to protect keys, but such keys exist and must be read.
	plaintext, err := x509.DecryptPEMBlock(&pem.Block{Headers: map[string]string{"DEK-Info": block.DEKInfo}, Bytes: block.DER}, u.password)
	switch {
	case errors.Is(err, x509.IncorrectPasswordError), err == nil && !isSequence(plaintext):
		return nil, ErrPassword
	case err != nil:
		return nil, armor.Malformed(armor.EncryptedPrivateKey, errStructure)
	}
	return parsePlain(block.Kind, plaintext)
}

// isSequence catches the one wrong password in 256 that yields valid padding.
func isSequence(plaintext []byte) bool {
	var fields []asn1.RawValue
	rest, err := asn1.Unmarshal(plaintext, &fields)
	return err == nil && len(rest) == 0
}
