package describe

import (
	"cmp"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/hex"
	"fmt"

	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/internal/encoding/oid"
)

// KeyUsages names the bits of keyUsage, in order (RFC 5280 §4.2.1.3).
var KeyUsages = []string{
	"digitalSignature", "nonRepudiation", "keyEncipherment", "dataEncipherment", "keyAgreement",
	"keyCertSign", "cRLSign", "encipherOnly", "decipherOnly",
}

// BasicConstraints is the value of the basicConstraints extension (RFC 5280 §4.2.1.9).
type BasicConstraints struct {
	IsCA    bool `asn1:"optional"`
	PathLen int  `asn1:"optional,default:-1"`
}

// An Extension describes an extension of a certificate, a request or a CRL.
type Extension struct {
	// Name is the OID again if the extension has no name.
	Name     string `json:"name"`
	OID      string `json:"oid"`
	Critical bool   `json:"critical"`
	// Values is the value in words, or empty unless all of it is understood. DER is the value in hex.
	Values []string `json:"values,omitempty"`
	DER    string   `json:"der"`
}

func extensions(list []pkix.Extension) (described []Extension) {
	for _, e := range list {
		described = append(described, extension(armor.Extension{OID: e.Id.String(), Critical: e.Critical, Value: e.Value}))
	}
	return described
}

func extension(e armor.Extension) Extension {
	described := Extension{Name: e.OID, OID: e.OID, Critical: e.Critical, DER: hex.EncodeToString(e.Value)}
	if id, err := oid.Parse(e.OID); err == nil {
		described.Name = oid.ExtensionName(id)
	}
	if decode := decoders[described.Name]; decode != nil {
		var d decoder
		decode(&d, e.Value)
		if !d.isPartial {
			described.Values = d.values
		}
	}
	return described
}

var decoders = map[string]func(*decoder, []byte){
	"basicConstraints": (*decoder).basicConstraints, "keyUsage": (*decoder).keyUsage, "extendedKeyUsage": (*decoder).usages,
	"subjectAltName": (*decoder).names, "issuerAltName": (*decoder).names, "nameConstraints": (*decoder).nameConstraints,
	"subjectKeyIdentifier": (*decoder).subjectKey, "authorityKeyIdentifier": (*decoder).authorityKey,
	"crlDistributionPoints": (*decoder).distributionPoints, "certificatePolicies": (*decoder).policies,
	"authorityInfoAccess": (*decoder).access, "subjectInfoAccess": (*decoder).access,
}

func (d *decoder) basicConstraints(der []byte) {
	constraints := read[BasicConstraints](d, der)
	d.add(fmt.Sprint("CA:", constraints.IsCA))
	if constraints.PathLen >= 0 {
		d.add(fmt.Sprint("pathLen:", constraints.PathLen))
	}
}

func (d *decoder) keyUsage(der []byte) { d.bits("", read[asn1.BitString](d, der), KeyUsages) }

func (d *decoder) usages(der []byte) {
	for _, member := range read[[]asn1.RawValue](d, der) {
		usage := d.oid(member)
		if id, err := oid.Parse(usage); err == nil {
			usage = oid.UsageName(id)
		}
		d.add(usage)
	}
}

func (d *decoder) names(der []byte) { d.generalNames("", read[[]asn1.RawValue](d, der)) }

// The types below follow RFC 5280 §4.2. A raw value is a GeneralName or an OID.
type (
	nameConstraints struct {
		Permitted []struct{ Base asn1.RawValue } `asn1:"optional,tag:0"`
		Excluded  []struct{ Base asn1.RawValue } `asn1:"optional,tag:1"`
	}
	authorityKey struct {
		ID     []byte          `asn1:"optional,tag:0"`
		Issuer []asn1.RawValue `asn1:"optional,tag:1"`
		Serial []byte          `asn1:"optional,tag:2"`
	}
	distributionPoint struct {
		Name struct {
			Full []asn1.RawValue `asn1:"tag:0"`
		} `asn1:"optional,tag:0"`
		Reasons asn1.BitString  `asn1:"optional,tag:1"`
		Issuer  []asn1.RawValue `asn1:"optional,tag:2"`
	}
	accessDescription struct{ Method, Location asn1.RawValue }
	policy            struct {
		ID         asn1.RawValue
		Qualifiers []struct{ ID, Value asn1.RawValue } `asn1:"optional"`
	}
)

func (d *decoder) nameConstraints(der []byte) {
	constraints := read[nameConstraints](d, der)
	for _, subtree := range constraints.Permitted {
		d.add("permitted " + d.generalName(subtree.Base))
	}
	for _, subtree := range constraints.Excluded {
		d.add("excluded " + d.generalName(subtree.Base))
	}
}

func (d *decoder) subjectKey(der []byte) { d.add(hex.EncodeToString(read[[]byte](d, der))) }

func (d *decoder) authorityKey(der []byte) {
	key := read[authorityKey](d, der)
	if key.ID != nil {
		d.add(hex.EncodeToString(key.ID))
	}
	d.generalNames("issuer ", key.Issuer)
	if key.Serial != nil {
		d.add("serial:" + hex.EncodeToString(key.Serial))
	}
}

// reasons names the bits of ReasonFlags (RFC 5280 §4.2.1.13).
var reasons = []string{
	"unused", "keyCompromise", "cACompromise", "affiliationChanged", "superseded", "cessationOfOperation", "certificateHold", "privilegeWithdrawn", "aACompromise",
}

func (d *decoder) distributionPoints(der []byte) {
	for _, point := range read[[]distributionPoint](d, der) {
		for _, location := range point.Name.Full {
			d.add(d.location(location))
		}
		d.bits("reason:", point.Reasons, reasons)
		d.generalNames("issuer ", point.Issuer)
	}
}

var accessMethods = map[string]string{"1.3.6.1.5.5.7.48.1": "ocsp", "1.3.6.1.5.5.7.48.2": "caIssuers", "1.3.6.1.5.5.7.48.5": "caRepository"}

func (d *decoder) access(der []byte) {
	for _, description := range read[[]accessDescription](d, der) {
		method := d.oid(description.Method)
		d.add(cmp.Or(accessMethods[method], method) + ":" + d.location(description.Location))
	}
}

var qualifiers = map[string]string{"1.3.6.1.5.5.7.2.1": "cps", "1.3.6.1.5.5.7.2.2": "notice"}

func (d *decoder) policies(der []byte) {
	for _, p := range read[[]policy](d, der) {
		d.add(d.oid(p.ID))
		for _, qualifier := range p.Qualifiers {
			kind := d.oid(qualifier.ID)
			d.texts(cmp.Or(qualifiers[kind], kind)+":", qualifier.Value, maxDepth)
		}
	}
}
