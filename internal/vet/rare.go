package vet

import (
	"crypto/x509"
	"encoding/asn1"
	"slices"

	"certwright.io/certwright/internal/encoding/oid"
)

// This file has the conditions of the table's rules about extensions that crypto/x509 ignores.

var (
	oidNetscapeType = asn1.ObjectIdentifier{2, 16, 840, 1, 113730, 1, 1}
	oidAddresses    = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 7}
	oidASNumbers    = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 8}
	oidProxy        = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 14}

	knownToOpenSSL = []asn1.ObjectIdentifier{oidNetscapeType, oidAddresses, oidASNumbers, oidProxy}
	// sequences are the extensions whose value is a SEQUENCE with something in it.
	sequences = []asn1.ObjectIdentifier{oid.SubjectAltName, oid.IssuerAltName, oid.CRLDistributionPoints, oidAddresses, oidASNumbers, oidProxy, oid.TLSFeature}
)

func criticalOnlyForOpenSSL(l link) string {
	if i := slices.IndexFunc(knownToOpenSSL, l.isCritical); i >= 0 {
		return "its extension " + knownToOpenSSL[i].String() + " is critical, and known only to OpenSSL"
	}
	return ""
}

func (l link) netscapeType() (types asn1.BitString, ok bool) {
	_, err := asn1.Unmarshal(l.extension(oidNetscapeType).Value, &types)
	return types, err == nil
}

func (l link) hasOtherNetscapeType() bool {
	const client, server = 0, 1
	types, ok := l.netscapeType()
	return ok && (l.mayBeFor(x509.ExtKeyUsageClientAuth) && types.At(client) == 0 || l.mayBeFor(x509.ExtKeyUsageServerAuth) && types.At(server) == 0)
}

func (l link) lacksTLSFeatures() bool {
	demands := func(ca *x509.Certificate) bool { return link{Certificate: ca}.has(oid.TLSFeature) }
	return !l.has(oid.TLSFeature) && len(l.above) > 0 && demands(l.above[0])
}

func oddValue(l link) string {
	for _, e := range l.Extensions {
		isOdd := false
		switch {
		case e.Id.Equal(oidNetscapeType):
			_, isBits := l.netscapeType()
			isOdd = !isBits
		case e.Id.Equal(oid.NameConstraints):
			isOdd = hasOddSubtree(e.Value)
		case slices.ContainsFunc(sequences, e.Id.Equal):
			var members []asn1.RawValue
			_, err := asn1.Unmarshal(e.Value, &members)
			isOdd = err != nil || len(members) == 0 || len(members[0].Bytes) == 0
		}
		if isOdd {
			return "its extension " + oid.ExtensionName(e.Id) + " has a value that RFC 5280 does not provide for"
		}
	}
	return ""
}

// tagRegisteredID is the choice of GeneralName for which RFC 5280 gives no rule of matching.
const tagRegisteredID = 8

// hasOddSubtree reports whether a name constraint has a minimum or a maximum, or is on a registered ID.
func hasOddSubtree(constraints []byte) bool {
	var lists struct {
		Permitted [][]asn1.RawValue `asn1:"optional,tag:0"`
		Excluded  [][]asn1.RawValue `asn1:"optional,tag:1"`
	}
	_, err := asn1.Unmarshal(constraints, &lists)
	return err != nil || slices.ContainsFunc(slices.Concat(lists.Permitted, lists.Excluded), func(fields []asn1.RawValue) bool {
		return len(fields) != 1 || fields[0].Tag == tagRegisteredID
	})
}
