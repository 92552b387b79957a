package keys

import (
	"crypto"
	"crypto/pbkdf2"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"

	// crypto.Hash.New needs these linked in.
	_ "crypto/md5"  // Only to read keys that others encrypted.
	_ "crypto/sha1" // Likewise.
	_ "crypto/sha256"
	_ "crypto/sha3"
	_ "crypto/sha512"

	"golang.org/x/crypto/scrypt"

	"certwright.io/certwright/internal/encoding/spki"
)

// maxScryptCost bounds N·r·p, and so memory to 64 MiB. OpenSSL's default is a
// quarter of that, and it refuses to go past half.
const maxScryptCost = 1 << 19

var (
	oidPBKDF2     = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 12}
	oidScrypt     = asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 11591, 4, 11}
	oidHMACSHA256 = asn1.ObjectIdentifier{1, 2, 840, 113549, 2, 9}
)

// prfs are the HMACs of RFC 8018 Appendix B.1, and the others that OpenSSL takes.
var prfs = map[string]crypto.Hash{
	"":                        crypto.SHA1, // the DEFAULT
	"1.2.840.113549.2.6":      crypto.MD5,
	"1.3.6.1.5.5.8.1.1":       crypto.MD5,
	"1.3.6.1.5.5.8.1.2":       crypto.SHA1,
	"1.2.840.113549.2.7":      crypto.SHA1,
	"1.2.840.113549.2.8":      crypto.SHA224,
	"1.2.840.113549.2.9":      crypto.SHA256,
	"1.2.840.113549.2.10":     crypto.SHA384,
	"1.2.840.113549.2.11":     crypto.SHA512,
	"1.2.840.113549.2.12":     crypto.SHA512_224,
	"1.2.840.113549.2.13":     crypto.SHA512_256,
	"2.16.840.1.101.3.4.2.13": crypto.SHA3_224,
	"2.16.840.1.101.3.4.2.14": crypto.SHA3_256,
	"2.16.840.1.101.3.4.2.15": crypto.SHA3_384,
	"2.16.840.1.101.3.4.2.16": crypto.SHA3_512,
}

// pbkdf2Params is from RFC 8018 Appendix A.2. The parameters of the legacy
// PKCS#12 schemes are its first two fields.
type pbkdf2Params struct {
	Salt       []byte
	Iterations int64
	KeyLength  int                      `asn1:"optional"`
	PRF        pkix.AlgorithmIdentifier `asn1:"optional"`
}

// admit reads the parameters of an iterated derivation and spends their cost.
func (u *unlocker) admit(kdf pkix.AlgorithmIdentifier) (pbkdf2Params, error) {
	var params pbkdf2Params
	if _, err := asn1.Unmarshal(kdf.Parameters.FullBytes, &params); err != nil {
		return params, errEncryption
	}
	return params, u.spend(params.Iterations, params.Salt)
}

func (u *unlocker) derive(kdf pkix.AlgorithmIdentifier, size int) ([]byte, error) {
	if kdf.Algorithm.Equal(oidScrypt) {
		return u.deriveScrypt(kdf, size)
	}
	if !kdf.Algorithm.Equal(oidPBKDF2) {
		return nil, unsupportedCipher("the key derivation " + kdf.Algorithm.String())
	}
	params, err := u.admit(kdf)
	if err != nil {
		return nil, err
	}
	hash, ok := prfs[params.PRF.Algorithm.String()]
	if !ok {
		return nil, unsupportedCipher("the PBKDF2 function " + params.PRF.Algorithm.String())
	}
	return pbkdf2.Key(hash.New, string(u.password), params.Salt, int(params.Iterations), size)
}

func (u *unlocker) deriveScrypt(kdf pkix.AlgorithmIdentifier, size int) ([]byte, error) {
	var params struct { // RFC 7914 §7.1
		Salt    []byte
		N, R, P int
	}
	if _, err := asn1.Unmarshal(kdf.Parameters.FullBytes, &params); err != nil || min(params.N, params.R, params.P) < 1 {
		return nil, errEncryption
	}
	if params.N > maxScryptCost/params.R/params.P { // divided, since the product may overflow
		return nil, spki.Unsupported(fmt.Sprintf("its scrypt cost (N=%d, r=%d, p=%d) is too high; encrypt it again with N·r·p at most %d",
			params.N, params.R, params.P, maxScryptCost))
	}
	if err := u.spend(int64(params.N*params.R*params.P), params.Salt); err != nil {
		return nil, err
	}
	key, err := scrypt.Key(u.password, params.Salt, params.N, params.R, params.P, size)
	if err != nil {
		return nil, errEncryption
	}
	return key, nil
}
