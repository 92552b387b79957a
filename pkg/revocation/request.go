package revocation

import (
	"errors"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
	"golang.org/x/crypto/ocsp"
)

// parseRequest passes over a request's signature and its requestor's name, which
// x/crypto refuses. Both are optional (RFC 6960 §4.1.2), and anyone gets an answer.
func parseRequest(der []byte) (*ocsp.Request, error) {
	input := cryptobyte.String(der)
	var request, content, list cryptobyte.String
	isRequest := input.ReadASN1(&request, asn1.SEQUENCE) && input.Empty() &&
		request.ReadASN1(&content, asn1.SEQUENCE) &&
		content.SkipOptionalASN1(asn1.Tag(0).ContextSpecific().Constructed()) &&
		content.SkipOptionalASN1(asn1.Tag(1).ContextSpecific().Constructed()) &&
		content.ReadASN1Element(&list, asn1.SEQUENCE)
	if !isRequest {
		return nil, errors.New("it is not an OCSPRequest in DER")
	}
	var plain cryptobyte.Builder
	plain.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) {
		b.AddASN1(asn1.SEQUENCE, func(b *cryptobyte.Builder) { b.AddBytes(list) })
	})
	return ocsp.ParseRequest(plain.BytesOrPanic())
}
