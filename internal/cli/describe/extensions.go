package describe

import (
	"cmp"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/hex"
	"fmt"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/encoding/outline"
)

// KeyUsages names the bits of keyUsage, in order (RFC 5280 §4.2.1.3).
var KeyUsages = []string{
	"digitalSignature", "nonRepudiation", "keyEncipherment", "dataEncipherment", "keyAgreement",
	"keyCertSign", "cRLSign", "encipherOnly", "decipherOnly",
}

// BasicConstraints is that extension's value (RFC 5280 §4.2.1.9).
type BasicConstraints struct {
	IsCA    bool `asn1:"optional"`
	PathLen int  `asn1:"optional,default:-1"`
}

// An Extension is one of a certificate or a request.
type Extension struct {
	// Name is the OID again if the extension has no name.
	Name     string `json:"name"`
	OID      string `json:"oid"`
	Critical bool   `json:"critical"`
	// Values is the meaning, if all of it is known, and DER the value in hex.
	Values []string `json:"values,omitempty"`
	DER    string   `json:"der"`
}

func extensions(list []pkix.Extension) (described []Extension) {
	for _, e := range list {
		described = append(described, extension(outline.Extension{OID: e.Id.String(), Critical: e.Critical, Value: e.Value}))
	}
	return described
}

func extension(e outline.Extension) Extension {
	described := Extension{Name: e.OID, OID: e.OID, Critical: e.Critical, DER: hex.EncodeToString(e.Value)}
	if id, err := oid.Parse(e.OID); err == nil {
		described.Name = oid.ExtensionName(id)
	}
	if value, ok := unmarshal[asn1.RawValue](e.Value); ok && decoders[described.Name] != nil {
		var d decoder
		decoders[described.Name](&d, value)
		if !d.isPartial {
			described.Values = d.values
		}
	}
	return described
}

var decoders = map[string]func(*decoder, asn1.RawValue){
	"basicConstraints": (*decoder).basicConstraints, "keyUsage": (*decoder).keyUsage, "extendedKeyUsage": (*decoder).usages,
	"subjectAltName": (*decoder).names, "issuerAltName": (*decoder).names, "nameConstraints": (*decoder).nameConstraints,
	"subjectKeyIdentifier": (*decoder).subjectKey, "authorityKeyIdentifier": (*decoder).authorityKey,
	"crlDistributionPoints": (*decoder).distributionPoints, "certificatePolicies": (*decoder).policies,
	"authorityInfoAccess": (*decoder).access, "subjectInfoAccess": (*decoder).access,
}

func (d *decoder) basicConstraints(value asn1.RawValue) {
	constraints, ok := unmarshal[BasicConstraints](value.FullBytes)
	encoded, _ := asn1.Marshal(constraints)
	d.expect(ok && len(encoded) == len(value.FullBytes))
	d.add(fmt.Sprint("CA:", constraints.IsCA))
	if constraints.PathLen >= 0 {
		d.add(fmt.Sprint("pathLen:", constraints.PathLen))
	}
}

func (d *decoder) keyUsage(value asn1.RawValue) {
	bits, _ := unmarshal[asn1.BitString](value.FullBytes)
	d.bits("", bits, KeyUsages)
}

func (d *decoder) usages(value asn1.RawValue) {
	for _, member := range d.members(value) {
		usage := d.oid(member)
		if id, err := oid.Parse(usage); err == nil {
			usage = oid.UsageName(id)
		}
		d.add(usage)
	}
}

func (d *decoder) names(value asn1.RawValue) { d.generalNames("", value) }

func (d *decoder) nameConstraints(value asn1.RawValue) {
	for _, list := range d.members(value) {
		prefix := d.choose(list, "permitted ", "excluded ")
		for _, subtree := range d.members(list) {
			d.add(prefix + d.generalName(d.fields(subtree, 1)[0]))
		}
	}
}

func (d *decoder) subjectKey(value asn1.RawValue) {
	d.expect(value.Tag == asn1.TagOctetString)
	d.add(hex.EncodeToString(value.Bytes))
}

func (d *decoder) authorityKey(value asn1.RawValue) {
	for _, field := range d.members(value) {
		if prefix := d.choose(field, "", "issuer ", "serial:"); field.IsCompound {
			d.generalNames(prefix, field)
		} else {
			d.add(prefix + hex.EncodeToString(field.Bytes))
		}
	}
}

// reasons names the bits of ReasonFlags (RFC 5280 §4.2.1.13).
var reasons = []string{
	"unused", "keyCompromise", "cACompromise", "affiliationChanged", "superseded", "cessationOfOperation", "certificateHold", "privilegeWithdrawn", "aACompromise",
}

func (d *decoder) distributionPoints(value asn1.RawValue) {
	for _, point := range d.members(value) {
		for _, field := range d.members(point) {
			switch prefix := d.choose(field, "", "reason:", "issuer "); field.Tag {
			case 0:
				fullName := d.fields(field, 1)[0]
				d.choose(fullName, "")
				for _, location := range d.members(fullName) {
					d.add(d.location(location))
				}
			case 1:
				var bits asn1.BitString
				_, err := asn1.UnmarshalWithParams(field.FullBytes, &bits, "tag:1")
				d.expect(err == nil)
				d.bits(prefix, bits, reasons)
			default:
				d.generalNames(prefix, field)
			}
		}
	}
}

var accessMethods = map[string]string{"1.3.6.1.5.5.7.48.1": "ocsp", "1.3.6.1.5.5.7.48.2": "caIssuers", "1.3.6.1.5.5.7.48.5": "caRepository"}

func (d *decoder) access(value asn1.RawValue) {
	for _, description := range d.members(value) {
		fields := d.fields(description, 2)
		method := d.oid(fields[0])
		d.add(cmp.Or(accessMethods[method], method) + ":" + d.location(fields[1]))
	}
}

var qualifiers = map[string]string{"1.3.6.1.5.5.7.2.1": "cps", "1.3.6.1.5.5.7.2.2": "notice"}

func (d *decoder) policies(value asn1.RawValue) {
	for _, policy := range d.members(value) {
		for _, field := range d.members(policy) {
			if !field.IsCompound {
				d.add(d.oid(field))
				continue
			}
			for _, qualifier := range d.members(field) {
				fields := d.fields(qualifier, 2)
				kind := d.oid(fields[0])
				d.texts(cmp.Or(qualifiers[kind], kind)+":", fields[1], maxDepth)
			}
		}
	}
}
