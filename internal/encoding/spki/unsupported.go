package spki

import (
	"cmp"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
)

// refused names the algorithms and curves that people do bring.
var refused = map[string]string{
	"1.2.840.10040.4.1":       "DSA",
	"1.2.840.113549.1.1.10":   "RSA-PSS (an RSA key restricted to PSS)",
	"1.2.840.113549.1.3.1":    "Diffie-Hellman",
	"1.2.840.10046.2.1":       "Diffie-Hellman",
	"1.3.101.111":             "X448",
	"2.16.840.1.101.3.4.3.17": "ML-DSA-44",
	"2.16.840.1.101.3.4.3.18": "ML-DSA-65",
	"2.16.840.1.101.3.4.3.19": "ML-DSA-87",
	"1.2.840.10045.3.1.1":     "P-192",
	"1.3.132.0.10":            "secp256k1",
	"1.2.156.10197.1.301":     "SM2",
	"1.3.36.3.3.2.8.1.1.7":    "brainpoolP256r1",
	"1.3.36.3.3.2.8.1.1.11":   "brainpoolP384r1",
	"1.3.36.3.3.2.8.1.1.13":   "brainpoolP512r1",
}

// CheckAlgorithm returns an [errors.ErrUnsupported] unless keys of this
// algorithm can be read. Some keys that can be read are still not fit to be certified.
func CheckAlgorithm(algorithm pkix.AlgorithmIdentifier) error {
	switch id := algorithm.Algorithm.String(); id {
	case "1.2.840.113549.1.1.1", "1.3.101.110", "1.3.101.112", "1.3.101.113": // RSA, X25519, Ed25519, Ed448
		return nil
	case "1.2.840.10045.2.1":
		return CheckCurve(algorithm.Parameters.FullBytes)
	default:
		return Unsupported("the key's algorithm, " + cmp.Or(refused[id], id) + ", is not supported; use RSA, ECDSA, Ed25519 or Ed448")
	}
}

// CheckCurve is [CheckAlgorithm] for ECParameters (RFC 5480 §2.1.1).
func CheckCurve(parameters []byte) error {
	var curve asn1.ObjectIdentifier
	if _, err := asn1.Unmarshal(parameters, &curve); err != nil {
		return Unsupported("the key does not name its curve, as RFC 5480 requires; convert it with `openssl ec -in old.key -param_enc named_curve -out new.key`, adding -pubin for a public key")
	}
	if id := curve.String(); curves[string(parameters)] == nil {
		return Unsupported("the key's curve, " + cmp.Or(refused[id], id) + ", is not supported; use P-256, P-384 or P-521")
	}
	return nil
}

// Unsupported is an [errors.ErrUnsupported] with a message of its own.
type Unsupported string

func (e Unsupported) Error() string { return string(e) }
func (e Unsupported) Unwrap() error { return errors.ErrUnsupported }
