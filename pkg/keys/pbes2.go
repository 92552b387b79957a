package keys

import (
	"bytes"
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des" // Only to read keys that others encrypted.
	"crypto/x509/pkix"
	"encoding/asn1"
	"strings"
)

var oidPBES2 = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 13}

type pbes2Params struct{ KDF, Cipher pkix.AlgorithmIdentifier }

// cbcCiphers are from RFC 8018 Appendix B.2.
var cbcCiphers = map[string]struct {
	keySize, blockSize int
	create             func(key []byte) (cipher.Block, error)
}{
	"2.16.840.1.101.3.4.1.2":  {16, aes.BlockSize, aes.NewCipher},
	"2.16.840.1.101.3.4.1.22": {24, aes.BlockSize, aes.NewCipher},
	"2.16.840.1.101.3.4.1.42": {32, aes.BlockSize, aes.NewCipher},
	"1.2.840.113549.3.7":      {24, des.BlockSize, des.NewTripleDESCipher},
	"1.3.14.3.2.7":            {8, des.BlockSize, des.NewCipher},
}

// refusedCiphers names the ciphers that OpenSSL offers and that neither the standard
// library nor x/crypto does. Each key is the parent arc of a cipher's OIDs.
var refusedCiphers = map[string]string{
	"1.2.392.200011.61.1.1.1": "Camellia",
	"0.3.4401.5.3.1.9":        "Camellia",
	"1.2.410.200046.1.1":      "ARIA",
	"1.2.156.10197.1.104":     "SM4",
	"2.16.840.1.101.3.4.1":    "AES in a mode other than CBC",
	"1.2.840.113549.3":        "RC2 or RC4",
	"1.2.840.113549.1.5":      "PBES1 (DES or RC2)",
	"1.2.840.113549.1.12.1":   "RC4 or two-key 3DES",
}

func cipherName(id asn1.ObjectIdentifier) string {
	dotted := id.String()
	return cmp.Or(refusedCiphers[dotted[:max(0, strings.LastIndexByte(dotted, '.'))]], dotted)
}

// decryptPBES2 follows RFC 8018 §6.2.2, for a plaintext that is a SEQUENCE.
func (u *unlocker) decryptPBES2(scheme pkix.AlgorithmIdentifier, ciphertext []byte) ([]byte, error) {
	var params pbes2Params
	if _, err := asn1.Unmarshal(scheme.Parameters.FullBytes, &params); err != nil {
		return nil, unsupportedCipher("parameters that are not in DER, as OpenSSL writes for AES key wrap,")
	}
	suite, ok := cbcCiphers[params.Cipher.Algorithm.String()]
	if !ok {
		return nil, unsupportedCipher(cipherName(params.Cipher.Algorithm))
	}
	iv := params.Cipher.Parameters.Bytes
	if len(iv) != suite.blockSize || len(ciphertext) == 0 || len(ciphertext)%suite.blockSize != 0 {
		return nil, errEncryption
	}
	key, err := u.derive(params.KDF, suite.keySize)
	if err != nil {
		return nil, err
	}
	block, err := suite.create(key)
	if err != nil {
		return nil, err
	}
	padded := make([]byte, len(ciphertext))
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(padded, ciphertext)

	last := padded[len(padded)-1:]
	plaintext, ok := bytes.CutSuffix(padded, bytes.Repeat(last, int(last[0])))
	if !ok || !isSequence(plaintext) {
		return nil, ErrPassword
	}
	return plaintext, nil
}
