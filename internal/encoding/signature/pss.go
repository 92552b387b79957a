package signature

import (
	"crypto"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"

	"certwright.io/certwright/internal/encoding/spki"
)

var (
	oidPSS  = pkcs1(10)
	oidMGF1 = pkcs1(8)

	errPSS = errors.New("the RSASSA-PSS parameters are not supported; use one SHA-2 hash for both the message and MGF1")
)

var hashes = map[crypto.Hash]struct{ name, id string }{
	crypto.MD5:    {name: "MD5"}, // never with PSS
	crypto.SHA1:   {"SHA1", "1.3.14.3.2.26"},
	crypto.SHA224: {"SHA224", "2.16.840.1.101.3.4.2.4"},
	crypto.SHA256: {"SHA256", "2.16.840.1.101.3.4.2.1"},
	crypto.SHA384: {"SHA384", "2.16.840.1.101.3.4.2.2"},
	crypto.SHA512: {"SHA512", "2.16.840.1.101.3.4.2.3"},
}

// identifyPSS reads RSASSA-PSS-params (RFC 4055 §3.1). crypto/x509 insists on
// a salt as long as the hash, but OpenSSL 3.0 uses the longest that fits.
func identifyPSS(der []byte) (Algorithm, error) {
	var params struct {
		Hash    pkix.AlgorithmIdentifier `asn1:"optional,explicit,tag:0"`
		Mask    pkix.AlgorithmIdentifier `asn1:"optional,explicit,tag:1"`
		Salt    int                      `asn1:"optional,explicit,tag:2,default:20"`
		Trailer int                      `asn1:"optional,explicit,tag:3,default:1"`
	}
	if _, err := asn1.Unmarshal(der, &params); err != nil {
		return Algorithm{}, errPSS
	}
	if params.Trailer != 1 || params.Salt < 0 || params.Salt > spki.MaxRSABits/8 {
		return Algorithm{}, errPSS
	}
	var maskHash pkix.AlgorithmIdentifier
	if params.Mask.Algorithm != nil {
		if _, err := asn1.Unmarshal(params.Mask.Parameters.FullBytes, &maskHash); err != nil || !params.Mask.Algorithm.Equal(oidMGF1) {
			return Algorithm{}, errPSS
		}
	}
	hash := pssHash(params.Hash)
	if hash == 0 || hash != pssHash(maskHash) {
		return Algorithm{}, errPSS
	}
	return Algorithm{scheme: schemePSS, hash: hash, id: oidPSS, salt: params.Salt}, nil
}

func pssHash(identifier pkix.AlgorithmIdentifier) crypto.Hash {
	if identifier.Algorithm == nil {
		return crypto.SHA1 // the DEFAULT
	}
	for hash, known := range hashes {
		if known.id == identifier.Algorithm.String() {
			return hash
		}
	}
	return 0
}
