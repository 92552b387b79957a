package armor

import (
	"bytes"
	"cmp"
	"errors"
	"strings"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

var errBrokenDER = errors.New("the data is cut short, altered or not in DER; copy it again, as a binary file or as PEM")

// splitDER reads one or more DER objects, or returns nil if data is not DER.
func splitDER(data []byte) []Block {
	var blocks []Block
	rest := cryptobyte.String(data)
	var der cryptobyte.String
	for rest.PeekASN1Tag(asn1.SEQUENCE) && rest.ReadASN1Element(&der, asn1.SEQUENCE) {
		blocks = append(blocks, Block{Kind: sniff(der), DER: bytes.Clone(der)})
	}
	if len(bytes.TrimLeft(rest, " \t\r\n\x00")) == 0 { // editors add a final newline to anything
		return blocks
	}
	if block, isBER := asBER(rest, "DER"); isBER {
		return append(blocks, block)
	}
	// A SEQUENCE starts with the digit 0, as text may; but no text goes on with
	// a long-form length, which in UTF-8 is a stray continuation byte.
	if len(data) > 1 && data[0] == 0x30 && data[1] >= 0x80 && data[1] <= 0x84 {
		return append(blocks, Block{Kind: unknown, Damage: errBrokenDER})
	}
	return nil
}

// sniff tells the kind of a DER object from the types of its fields.
func sniff(der []byte) Kind {
	fields, first := shape(der)
	switch fields {
	case "SSB": // The fields of the signed content tell the three signed kinds apart.
		switch signed, _ := shape(first); {
		case strings.HasPrefix(signed, "0ISS"), strings.HasPrefix(signed, "ISSS"):
			return Certificate
		case signed == "ISS0", signed == "ISS":
			return Request
		case strings.HasPrefix(signed, "ISST"), strings.HasPrefix(signed, "SST"):
			return CRL
		}
	case "ISO", "ISO0", "ISO?", "ISO0?":
		return PrivateKey
	case "IIIIIIIII", "IIIIIIIIIS":
		return RSAPrivateKey
	case "IO", "IO0", "IO?", "IO0?":
		return ECPrivateKey
	case "SO":
		return EncryptedPrivateKey
	case "SB":
		return PublicKey
	case "II":
		if bytes.HasSuffix(der, []byte("\x02\x01\x02")) { // 2 is the usual generator, and never an RSA exponent.
			return dhParameters
		}
		return RSAPublicKey
	case "IIIIII":
		return dsaPrivateKey
	case "D0":
		return PKCS7
	case "IS", "ISS":
		return PKCS12
	}
	return unknown
}

// shape returns a letter for the type of each field of a SEQUENCE, and the first field itself.
func shape(der cryptobyte.String) (letters string, first []byte) {
	var fields cryptobyte.String
	if !der.ReadASN1(&fields, asn1.SEQUENCE) {
		return "", nil
	}
	spelling := make([]byte, 0, 12)
	for !fields.Empty() && len(spelling) < cap(spelling) {
		var field cryptobyte.String
		var tag asn1.Tag
		if !fields.ReadAnyASN1Element(&field, &tag) {
			return "", nil
		}
		if first == nil {
			first = field
		}
		spelling = append(spelling, cmp.Or(tagLetters[tag], '?'))
	}
	return string(spelling), first
}

// tagLetters spell the types of fields in a shape. Any other type is '?'.
var tagLetters = map[asn1.Tag]byte{
	asn1.SEQUENCE:          'S',
	asn1.INTEGER:           'I',
	asn1.BIT_STRING:        'B',
	asn1.OCTET_STRING:      'O',
	asn1.OBJECT_IDENTIFIER: 'D',
	asn1.UTCTime:           'T',
	asn1.GeneralizedTime:   'T',

	asn1.Tag(0).ContextSpecific().Constructed(): '0',
}
