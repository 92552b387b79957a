package certrules

import (
	"bytes"
	"cmp"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"unicode"

	"certwright.io/certwright/internal/encoding/othername"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/san"
)

// Identity checks a subject and alternative names that came as DER, as in a CSR, by the
// rules for names that people write in a spec. Its error starts with a field. The error
// wraps [dn.ErrTooLong] only if a long value in the subject is the only fault.
func Identity(subject dn.Name, names san.Names) error {
	if _, err := names.Normalize(); err != nil {
		return err
	}
	for i, der := range names.Other {
		if err := checkOtherKind(der); err != nil {
			return fmt.Errorf("otherNames[%d]: %w", i, err)
		}
	}
	if err := checkName(subject); err != nil {
		return fmt.Errorf("subject: %w", err)
	}
	return nil
}

func checkName(name dn.Name) error {
	for _, attribute := range slices.Concat(name.RDNs()...) {
		if strings.ContainsFunc(attribute.Value, unicode.IsControl) {
			return fmt.Errorf("%.64q has a NUL, a line break or another control character", attribute.Value)
		}
	}
	return name.Check()
}

// The choices of GeneralName (RFC 5280 §4.2.1.6) that [san.Names] has no list for.
const (
	tagOtherName     = 0
	tagDirectoryName = 4
	tagRegisteredID  = 8
)

func checkOtherKind(der []byte) error {
	var name asn1.RawValue
	if _, err := asn1.Unmarshal(der, &name); err != nil {
		return errNotDER
	}
	switch name.Tag {
	case tagOtherName:
		return checkOtherName(der)
	case tagDirectoryName:
		directory, err := dn.FromDER(name.Bytes)
		if err == nil && directory.IsEmpty() {
			err = errors.New("it is empty")
		}
		if err := cmp.Or(err, checkName(directory)); err != nil {
			return errors.New("a directory name: " + err.Error())
		}
		return nil
	case tagRegisteredID:
		if _, err := asn1.UnmarshalWithParams(der, new(asn1.ObjectIdentifier), "tag:8"); err != nil {
			return errors.New("a registered identifier is not an OID")
		}
		return nil
	}
	return errors.New("an X.400 address or an EDI party cannot be checked")
}

var errNotDER = errors.New("it is not an OID with one value in DER")

func checkOtherName(der []byte) error {
	var name struct {
		Type    asn1.ObjectIdentifier
		Wrapper struct{ Value asn1.RawValue } `asn1:"tag:0"`
	}
	_, err := asn1.UnmarshalWithParams(der, &name, "tag:0")
	// encoding/asn1 ignores extra fields, which encoding the name again brings to light.
	if again, _ := asn1.MarshalWithParams(name, "tag:0"); err != nil || !bytes.Equal(again, der) {
		return errNotDER
	}
	value := name.Wrapper.Value
	if slices.Contains(textNames, name.Type.String()) && value.FullBytes[0] != asn1.TagUTF8String {
		return fmt.Errorf("a name of type %s must be a UTF8String", name.Type)
	}
	return checkValue(value, maxDepth)
}

// textNames are the types of otherName that servers log people in by: a UPN, an XMPP address and a mailbox.
var textNames = []string{"1.3.6.1.4.1.311.20.2.3", "1.3.6.1.5.5.7.8.5", "1.3.6.1.5.5.7.8.9"}

// maxDepth is twice the depth of a Kerberos principal, which is the deepest otherName in use.
const maxDepth = 10

// checkValue checks that a value of any type is valid DER, and that each string in it is one line of text.
func checkValue(value asn1.RawValue, depth int) error {
	if !value.IsCompound {
		return cmp.Or(checkEncoding(value), checkString(value))
	}
	for rest := value.Bytes; len(rest) > 0; {
		var member asn1.RawValue
		var err error
		rest, err = asn1.Unmarshal(rest, &member)
		if err != nil || depth == 0 {
			return errNotDER
		}
		if err := checkValue(member, depth-1); err != nil {
			return err
		}
	}
	return nil
}

// checkEncoding checks the types whose content OpenSSL parses. One bad value makes it refuse the whole certificate.
func checkEncoding(value asn1.RawValue) (err error) {
	switch der := value.FullBytes; der[0] {
	case asn1.TagBoolean, asn1.TagBitString, asn1.TagOID:
		_, err = asn1.Unmarshal(der, new(any))
	case asn1.TagInteger:
		_, err = asn1.Unmarshal(der, new(*big.Int))
	case asn1.TagEnum:
		_, err = asn1.Unmarshal(der, new(asn1.Enumerated))
	case asn1.TagNull:
		if len(value.Bytes) > 0 {
			err = errNotDER
		}
	case 0, asn1.TagSequence, asn1.TagSet: // the last two without their constructed bit
		err = errNotDER
	}
	if err != nil {
		return errNotDER
	}
	return nil
}

func checkString(value asn1.RawValue) error {
	const tagVisibleString = 26
	if value.Class != asn1.ClassUniversal {
		return nil
	}
	text := string(value.Bytes)
	switch value.Tag {
	case asn1.TagBMPString, asn1.TagT61String:
		if _, err := asn1.Unmarshal(value.FullBytes, &text); err != nil {
			return errNotDER
		}
	case asn1.TagUTF8String, asn1.TagIA5String, asn1.TagPrintableString, asn1.TagGeneralString, tagVisibleString:
	default:
		return nil
	}
	if !othername.IsText(text) {
		return fmt.Errorf("%.64q is not one line of text", text)
	}
	return nil
}
