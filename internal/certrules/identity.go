package vet

import (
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

// Identity holds a subject and names that came as DER to the rules for those that
// people write. Its error starts with a field, and wraps [dn.ErrTooLong] only if
// there is nothing else.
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
		return checkOtherName(name.Bytes)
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

func checkOtherName(content []byte) error {
	var wrapper, value asn1.RawValue
	var id asn1.ObjectIdentifier
	rest, err := asn1.Unmarshal(content, &id)
	if err != nil || !isOneValue(rest, &wrapper) || !isOneValue(wrapper.Bytes, &value) {
		return errNotDER
	}
	if wrapper.Class != asn1.ClassContextSpecific || wrapper.Tag != 0 || !wrapper.IsCompound {
		return errNotDER
	}
	if slices.Contains(textNames, id.String()) && value.FullBytes[0] != asn1.TagUTF8String {
		return fmt.Errorf("a name of type %s must be a UTF8String", id)
	}
	return checkValue(value, maxDepth)
}

// textNames are those that servers log people in by: a UPN, an XMPP address and a mailbox.
var textNames = []string{"1.3.6.1.4.1.311.20.2.3", "1.3.6.1.5.5.7.8.5", "1.3.6.1.5.5.7.8.9"}

func isOneValue(der []byte, value *asn1.RawValue) bool {
	rest, err := asn1.Unmarshal(der, value)
	return err == nil && len(rest) == 0
}

// maxDepth is twice that of a Kerberos principal, the deepest in use.
const maxDepth = 10

// checkValue wants each string in a value of any type to be one line of text.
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

// checkEncoding is for the types whose content OpenSSL parses, and fails a whole certificate for.
func checkEncoding(value asn1.RawValue) (err error) {
	switch der := value.FullBytes; der[0] {
	case asn1.TagBoolean:
		_, err = asn1.Unmarshal(der, new(bool))
	case asn1.TagInteger:
		_, err = asn1.Unmarshal(der, new(*big.Int))
	case asn1.TagEnum:
		_, err = asn1.Unmarshal(der, new(asn1.Enumerated))
	case asn1.TagBitString:
		_, err = asn1.Unmarshal(der, new(asn1.BitString))
	case asn1.TagOID:
		_, err = asn1.Unmarshal(der, new(asn1.ObjectIdentifier))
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
