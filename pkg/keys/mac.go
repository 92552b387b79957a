package keys

import (
	"bytes"
	"crypto"
	"crypto/hmac"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/binary"
	"slices"
	"unicode/utf16"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/internal/encoding/spki"
)

// This file computes the MAC of a PKCS#12 file. go-pkcs12 has no function for the
// MAC alone, and its errors do not show whether it got as far as checking one.

var (
	oidPBMAC1 = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 14}
	oidSHA256 = asn1.ObjectIdentifier{2, 16, 840, 1, 101, 3, 4, 2, 1}
)

// macHashes are the hashes that a traditional MAC may use, by OID.
var macHashes = map[string]crypto.Hash{
	"1.3.14.3.2.26":          crypto.SHA1,
	"2.16.840.1.101.3.4.2.1": crypto.SHA256,
	"2.16.840.1.101.3.4.2.3": crypto.SHA512,
}

// The file chooses the length of its PBMAC1 key. A shorter key than this could be
// guessed (RFC 9579 §9), and a longer one would only cost time and memory.
const (
	minMACKey = 20
	maxMACKey = 64
)

const errMAC = spki.Unsupported("the PKCS#12 file's MAC is of a kind that cannot be checked; unpack it with " + armor.UnpackPKCS12)

type macData struct {
	Digest struct {
		Algorithm pkix.AlgorithmIdentifier
		Value     []byte
	}
	Salt       []byte
	Iterations int64 `asn1:"optional,default:1"`
}

// checkMAC verifies the MAC over a file's content, if the file has one.
func (u *unlocker) checkMAC(mac macData, content []byte) error {
	algorithm := mac.Digest.Algorithm.Algorithm
	if algorithm == nil {
		return nil
	}
	if algorithm.Equal(oidPBMAC1) {
		return u.checkPBMAC1(mac, content)
	}
	if macHashes[algorithm.String()] == 0 {
		return errMAC
	}
	if err := u.spend(mac.Iterations, mac.Salt); err != nil {
		return err
	}
	matches := func(password []byte) bool { return hmac.Equal(mac.Digest.Value, mac.compute(password, content)) }
	// Programs disagree on whether an empty password has a terminator.
	if matches(macPassword(u.password)) || len(u.password) == 0 && matches(nil) {
		return nil
	}
	return ErrPassword
}

// checkPBMAC1 verifies the MAC of RFC 9579, whose key comes from PBKDF2.
func (u *unlocker) checkPBMAC1(mac macData, content []byte) error {
	var params struct{ KDF, MAC pkix.AlgorithmIdentifier }
	var kdf pbkdf2Params
	if !decode(mac.Digest.Algorithm.Parameters.FullBytes, &params) || !params.KDF.Algorithm.Equal(oidPBKDF2) || !decode(params.KDF.Parameters.FullBytes, &kdf) {
		return errMAC
	}
	hash, isKnown := prfs[params.MAC.Algorithm.String()]
	if !isKnown || kdf.KeyLength < minMACKey || kdf.KeyLength > maxMACKey {
		return errMAC
	}
	key, err := u.derive(params.KDF, kdf.KeyLength)
	if err != nil {
		return err
	}
	if !hmac.Equal(mac.Digest.Value, authenticate(hash, key, content)) {
		return ErrPassword
	}
	return nil
}

// compute returns the traditional MAC of content. The key is derived as in RFC 7292
// Appendix B.2. It is as long as one hash, so the first block of output is all of it.
func (m macData) compute(password, content []byte) []byte {
	const purposeMAC = 3
	hash := macHashes[m.Digest.Algorithm.Algorithm.String()]
	h := hash.New()
	size := h.BlockSize()
	key := slices.Concat(fillBlocks([]byte{purposeMAC}, size), fillBlocks(m.Salt, size), fillBlocks(password, size))
	for range m.Iterations {
		h.Reset()
		h.Write(key)
		key = h.Sum(key[:0])
	}
	return authenticate(hash, key, content)
}

// fillBlocks repeats data up to the next whole number of blocks.
func fillBlocks(data []byte, blockSize int) []byte {
	blocks := (len(data) + blockSize - 1) / blockSize
	return bytes.Repeat(data, blockSize)[:blocks*blockSize]
}

func authenticate(hash crypto.Hash, key, content []byte) []byte {
	mac := hmac.New(hash.New, key)
	mac.Write(content)
	return mac.Sum(nil)
}

// macPassword formats a password as RFC 7292 Appendix B.1 requires.
func macPassword(password []byte) []byte { return bmpString(string(password) + "\x00") }

// bmpString returns text in big-endian UTF-16.
func bmpString(text string) (encoded []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = binary.BigEndian.AppendUint16(encoded, unit)
	}
	return encoded
}
