package csr

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/encoding/signature"
	"certwright.io/certwright/internal/encoding/spki"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/san"
)

var (
	oidExtensionRequest = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 14} // RFC 2985 §5.4.2
	// Windows had an attribute of its own first, and some enrolment tools still use it.
	oidWindowsExtensionRequest = asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 311, 2, 1, 14}
)

// requestInfo is from RFC 2986 §4.1. Its attributes are not optional there, but
// some tools leave out an empty set.
type requestInfo struct {
	Version    int
	Subject    asn1.RawValue
	Key        asn1.RawValue
	Attributes []Attribute `asn1:"optional,set,tag:0"`
}

// decode does not use crypto/x509, which gives up on a whole request over a
// curve or a name that deserves a message of its own, and drops attributes.
func decode(der []byte) (contents, error) {
	var request struct {
		Info      requestInfo
		Algorithm pkix.AlgorithmIdentifier
		Signature asn1.BitString
	}
	if rest, err := asn1.Unmarshal(der, &request); err != nil || len(rest) > 0 {
		return contents{}, errors.New("it is cut short or altered; copy it again")
	}
	c := contents{der: der, version: request.Info.Version, algorithm: request.Algorithm.Algorithm.String()}
	if algorithm, err := signature.AlgorithmOf(der); err == nil {
		c.algorithm, c.weak = algorithm.String(), algorithm.Weak()
	}
	c.key, c.keyErr = spki.Parse(request.Info.Key.FullBytes)
	if c.keyErr != nil && !errors.Is(c.keyErr, errors.ErrUnsupported) {
		return contents{}, c.keyErr
	}
	if err := c.readNames(request.Info); err != nil {
		return contents{}, spki.Unsupported("the request cannot be used: " + err.Error())
	}
	return c, nil
}

// readNames reads the subject and the requested extensions. Other libraries are less
// strict about these fields, so a fault in them is not called damage.
func (c *contents) readNames(info requestInfo) (err error) {
	c.subject, err = dn.FromDER(info.Subject.FullBytes)
	if err != nil {
		return err
	}
	c.extensions, c.attributes, err = splitAttributes(info.Attributes)
	if err != nil {
		return err
	}
	for _, extension := range c.extensions {
		if extension.Id.Equal(oid.SubjectAltName) {
			c.names, err = san.FromDER(extension.Value)
			if err != nil {
				return fmt.Errorf("%w; make it again", err)
			}
		}
	}
	return nil
}

func splitAttributes(all []Attribute) (extensions []pkix.Extension, others []Attribute, err error) {
	wanted := oidExtensionRequest
	if !slices.ContainsFunc(all, func(a Attribute) bool { return a.Type.Equal(wanted) }) {
		wanted = oidWindowsExtensionRequest
	}
	for _, attribute := range all {
		if !attribute.Type.Equal(wanted) {
			others = append(others, attribute)
			continue
		}
		for _, value := range attribute.Values {
			var list []pkix.Extension
			if _, err := asn1.Unmarshal(value.FullBytes, &list); err != nil {
				return nil, nil, errors.New("its extension request is not a list of extensions, each with an OID of numbers below 2^31; make it again without that")
			}
			extensions = append(extensions, list...)
		}
	}
	return extensions, others, checkUnique(extensions)
}

// checkUnique keeps an approver and a signer from each reading a different one
// of two extensions (RFC 5280 §4.2).
func checkUnique(extensions []pkix.Extension) error {
	seen := make(map[string]bool, len(extensions))
	for _, extension := range extensions {
		name := oid.ExtensionName(extension.Id)
		if seen[name] {
			return fmt.Errorf("the extension %s is asked for twice; keep one", name)
		}
		seen[name] = true
	}
	return nil
}
