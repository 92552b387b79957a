// Package othername writes and reads the alternative names of RFC 5280 §4.2.1.6 that
// are an OID with a UTF8String, as a user principal name is.
package othername

import (
	"bytes"
	"encoding/asn1"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"certwright.io/certwright/internal/encoding/oid"
)

// A Name is an otherName whose value is text.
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

// IsText reports whether value is one line of text with no space around it. Other
// programs would cut or trim anything else, and so take it for a different name.
func IsText(value string) bool {
	return value != "" && utf8.ValidString(value) && !strings.ContainsFunc(value, unicode.IsControl) && value == strings.TrimSpace(value)
}

// encoded is an OtherName, which is the choice of GeneralName with the tag 0.
type encoded struct {
	OID   asn1.ObjectIdentifier
	Value string `asn1:"explicit,tag:0,utf8"`
}

// DER returns the name as a GeneralName.
func (n Name) DER() []byte {
	der, _ := asn1.MarshalWithParams(encoded(n), "tag:0") // Parse and FromDER let in only names that encode.
	return der
}

// FromDER reads a GeneralName. It reports false if [Parse] could not have given that name.
func FromDER(der []byte) (Name, bool) {
	var e encoded
	_, err := asn1.UnmarshalWithParams(der, &e, "tag:0")
	// encoding/asn1 also reads other types of string, and ignores extra fields.
	return Name(e), err == nil && IsText(e.Value) && bytes.Equal(Name(e).DER(), der)
}

// String returns the name in the syntax of OpenSSL's configuration files.
func (n Name) String() string { return n.OID.String() + ";UTF8:" + n.Value }
