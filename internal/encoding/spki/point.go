package spki

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"errors"
	"slices"
)

// curves are P-224 to P-521, by the DER of their OIDs.
var curves = map[string]elliptic.Curve{
	"\x06\x05\x2b\x81\x04\x00\x21":             elliptic.P224(),
	"\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07": elliptic.P256(),
	"\x06\x05\x2b\x81\x04\x00\x22":             elliptic.P384(),
	"\x06\x05\x2b\x81\x04\x00\x23":             elliptic.P521(),
}

// ParsePoint reads an uncompressed, compressed or hybrid point (X9.62), of which crypto/x509
// reads only the first. parameters are the ECParameters that name its curve, in DER.
func ParsePoint(parameters, point []byte) (crypto.PublicKey, error) {
	curve := curves[string(parameters)]
	if curve == nil {
		return nil, CheckCurve(parameters)
	}
	const uncompressed = 4
	if x, y := elliptic.UnmarshalCompressed(curve, point); x != nil {
		size := len(point) - 1
		point = slices.Concat([]byte{uncompressed}, x.FillBytes(make([]byte, size)), y.FillBytes(make([]byte, size)))
	} else if len(point) > 0 && point[0] == 6+point[len(point)-1]&1 { // hybrid, whose first byte repeats the last bit
		point = slices.Concat([]byte{uncompressed}, point[1:])
	}
	key, err := ecdsa.ParseUncompressedPublicKey(curve, point)
	if err != nil {
		return nil, errors.New("the key is not a point of its curve")
	}
	return key, nil
}
