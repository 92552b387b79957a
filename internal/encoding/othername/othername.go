// Package othername writes and reads the alternative names of RFC 5280 §4.2.1.6 that
// are an OID with a UTF8String, as a user principal name is.
package othername

import (
	"encoding/asn1"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/crypto/cryptobyte"
	cbasn1 "golang.org/x/crypto/cryptobyte/asn1"

	"certwright.io/certwright/internal/encoding/oid"
)

// tagZero is that of the GeneralName, and also of the value within it.
var tagZero = cbasn1.Tag(0).ContextSpecific().Constructed()

// A Name is one such name.
type Name struct {
	OID   asn1.ObjectIdentifier
	Value string
}

// Parse checks a name as people write it. Its error starts with the field at fault.
func Parse(dotted, value string) (Name, error) {
	id, err := oid.Parse(dotted)
	if err != nil {
		return Name{}, fmt.Errorf("oid: %w", err)
	}
	if !IsText(value) {
		return Name{}, fmt.Errorf("utf8Value: %q is not one line of text; remove its control characters, and any space around it", value)
	}
	return Name{OID: id, Value: value}, nil
}

// IsText refuses what readers would cut short or trim, and so take for another name.
func IsText(value string) bool {
	return value != "" && utf8.ValidString(value) && !strings.ContainsFunc(value, unicode.IsControl) && value == strings.TrimSpace(value)
}

// DER returns the GeneralName.
func (n Name) DER() []byte {
	var b cryptobyte.Builder
	b.AddASN1(tagZero, func(b *cryptobyte.Builder) {
		b.AddASN1ObjectIdentifier(n.OID)
		b.AddASN1(tagZero, func(b *cryptobyte.Builder) {
			b.AddASN1(cbasn1.UTF8String, func(b *cryptobyte.Builder) { b.AddBytes([]byte(n.Value)) })
		})
	})
	return b.BytesOrPanic() // Parse and FromDER let in only OIDs that encode.
}

// FromDER reports false for a GeneralName that [Parse] could not have given.
func FromDER(der []byte) (Name, bool) {
	var n Name
	var name, wrapped, value cryptobyte.String
	input := cryptobyte.String(der)
	ok := input.ReadASN1(&name, tagZero) && input.Empty() &&
		name.ReadASN1ObjectIdentifier(&n.OID) && name.ReadASN1(&wrapped, tagZero) && name.Empty() &&
		wrapped.ReadASN1(&value, cbasn1.UTF8String) && wrapped.Empty()
	n.Value = string(value)
	return n, ok && IsText(n.Value)
}

// String is as OpenSSL's configuration has it.
func (n Name) String() string { return n.OID.String() + ";UTF8:" + n.Value }
