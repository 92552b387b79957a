package armor

import (
	"cmp"
	"strings"
)

// A Kind is what a block holds, named as a message would name it.
type Kind string

// The kinds that callers ask for.
const (
	Certificate         Kind = "certificate"
	Request             Kind = "certificate request"
	CRL                 Kind = "revocation list"
	PrivateKey          Kind = "private key" // PKCS#8
	RSAPrivateKey       Kind = "RSA private key"
	ECPrivateKey        Kind = "EC private key"
	EncryptedPrivateKey Kind = "encrypted private key"
	PublicKey           Kind = "public key"
	RSAPublicKey        Kind = "RSA public key"
	PKCS7               Kind = "PKCS#7 bundle"
	PKCS12              Kind = "PKCS#12 file"

	// OtherPEM is a block whose label and content are both unknown.
	OtherPEM Kind = "PEM block of another type"

	unknown       Kind = "unknown ASN.1 structure"
	dhParameters  Kind = "DH PARAMETERS block"
	dsaPrivateKey Kind = "DSA private key"
)

// kindsByLabel has the labels of RFC 7468 and OpenSSL, less their spaces,
// which do not survive every paste.
var kindsByLabel = map[string]Kind{
	"CERTIFICATE":           Certificate,
	"X509CERTIFICATE":       Certificate,
	"X.509CERTIFICATE":      Certificate,
	"TRUSTEDCERTIFICATE":    Certificate,
	"CERTIFICATEREQUEST":    Request,
	"NEWCERTIFICATEREQUEST": Request,
	"X509CRL":               CRL,
	"PRIVATEKEY":            PrivateKey,
	"RSAPRIVATEKEY":         RSAPrivateKey,
	"ECPRIVATEKEY":          ECPrivateKey,
	"ENCRYPTEDPRIVATEKEY":   EncryptedPrivateKey,
	"PUBLICKEY":             PublicKey,
	"RSAPUBLICKEY":          RSAPublicKey,
	"PKCS7":                 PKCS7,
	"PKCS12":                PKCS12,
	"CMS":                   PKCS7,
}

// foreignKinds are never read. Their labels are believed, since some have the shape of a key.
var foreignKinds = map[string]Kind{
	"ECPARAMETERS":      "EC PARAMETERS block",
	"DHPARAMETERS":      dhParameters,
	"X9.42DHPARAMETERS": dhParameters,
	"DSAPARAMETERS":     "DSA PARAMETERS block",
	"DSAPRIVATEKEY":     dsaPrivateKey,
	"OPENSSHPRIVATEKEY": "OpenSSH private key",
}

// kindOf believes the content over the label: keys are often relabelled by
// hand, and Windows labels PKCS#7 bundles CERTIFICATE.
func kindOf(label string, der []byte) Kind {
	label = strings.ReplaceAll(label, " ", "")
	switch kind := sniff(der); {
	case foreignKinds[label] != "":
		return foreignKinds[label]
	case kind != unknown:
		return kind
	}
	return cmp.Or(kindsByLabel[label], OtherPEM)
}

func (k Kind) withArticle() string {
	if strings.ContainsAny(string(k[:1]), "aeiouEOR") { // "an RSA key"
		return "an " + string(k)
	}
	return "a " + string(k)
}
