package migrate

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	kjson "sigs.k8s.io/json"

	v1 "certwright.io/certwright/api/v1"
)

const (
	sourceGroup       = "cert-manager.io"
	formerSourceGroup = "certmanager.k8s.io"
	kindCertificate   = "Certificate"
	kindIssuer        = "Issuer"
	kindClusterIssuer = "ClusterIssuer"

	defaultDuration = "2160h"
)

// The types below are cert-manager.io/v1 as of cert-manager 1.21. A field that
// they lack is reported, so a later release cannot add one that is lost unseen.

type source[Spec any] struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata"`
	Spec              Spec            `json:"spec"`
	Status            json.RawMessage `json:"status"`
}

type issuerSpec struct {
	CA *struct {
		SecretName             string   `json:"secretName"`
		CRLDistributionPoints  []string `json:"crlDistributionPoints"`
		OCSPServers            []string `json:"ocspServers"`
		IssuingCertificateURLs []string `json:"issuingCertificateURLs"`
	} `json:"ca"`
	SelfSigned *struct {
		CRLDistributionPoints []string `json:"crlDistributionPoints"`
	} `json:"selfSigned"`
}

type issuerReference struct {
	Name  string `json:"name"`
	Kind  string `json:"kind"`
	Group string `json:"group"`
}

type certificateSpec struct {
	IssuerRef issuerReference `json:"issuerRef"`
	IsCA      bool            `json:"isCA"`

	CommonName     string `json:"commonName"`
	LiteralSubject string `json:"literalSubject"`
	Subject        struct {
		Countries           []string `json:"countries"`
		Provinces           []string `json:"provinces"`
		Localities          []string `json:"localities"`
		StreetAddresses     []string `json:"streetAddresses"`
		PostalCodes         []string `json:"postalCodes"`
		Organizations       []string `json:"organizations"`
		OrganizationalUnits []string `json:"organizationalUnits"`
		SerialNumber        string   `json:"serialNumber"`
	} `json:"subject"`
	DNSNames       []string       `json:"dnsNames"`
	IPAddresses    []string       `json:"ipAddresses"`
	EmailAddresses []string       `json:"emailAddresses"`
	URIs           []string       `json:"uris"`
	OtherNames     []v1.OtherName `json:"otherNames"`

	Duration              string `json:"duration"`
	RenewBefore           string `json:"renewBefore"`
	RenewBeforePercentage int    `json:"renewBeforePercentage"`

	PrivateKey struct {
		Algorithm      string `json:"algorithm"`
		Size           int    `json:"size"`
		Encoding       string `json:"encoding"`
		RotationPolicy string `json:"rotationPolicy"`
	} `json:"privateKey"`
	Usages          []string `json:"usages"`
	NameConstraints *struct {
		Critical  bool      `json:"critical"`
		Permitted *subtrees `json:"permitted"`
		Excluded  *subtrees `json:"excluded"`
	} `json:"nameConstraints"`

	SecretName     string             `json:"secretName"`
	SecretTemplate *v1.SecretTemplate `json:"secretTemplate"`
	Keystores      struct {
		PKCS12 keystore `json:"pkcs12"`
		JKS    keystore `json:"jks"`
	} `json:"keystores"`
	AdditionalOutputFormats []struct {
		Type string `json:"type"`
	} `json:"additionalOutputFormats"`

	// These shape only the CertificateRequest objects that cert-manager makes on
	// the way. Its CA and self-signed issuers sign the same whatever they say.
	SignatureAlgorithm    string `json:"signatureAlgorithm"`
	EncodeUsagesInRequest bool   `json:"encodeUsagesInRequest"`
	RevisionHistoryLimit  int    `json:"revisionHistoryLimit"`
}

type subtrees struct {
	DNSNames       []string `json:"dnsDomains"`
	IPRanges       []string `json:"ipRanges"`
	EmailAddresses []string `json:"emailAddresses"`
	URIDomains     []string `json:"uriDomains"`
}

type keystore struct {
	Create            bool                  `json:"create"`
	PasswordSecretRef v1.SecretKeyReference `json:"passwordSecretRef"`
	Password          string                `json:"password"`
	Profile           string                `json:"profile"`
	Alias             string                `json:"alias"`
}

// decode reads an object, and notes the fields that Spec has no place for.
func decode[Spec any](u *unstructured.Unstructured, e *Entry) (s source[Spec], err error) {
	data, _ := json.Marshal(unquoted(u).Object) // The value was decoded from JSON, so it encodes.
	unknown, err := kjson.UnmarshalStrict(data, &s, kjson.DisallowUnknownFields)
	if fault, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return s, wrongType(fault)
	}
	for _, fault := range unknown {
		if field, ok := errors.AsType[kjson.FieldError](fault); ok {
			e.lose("%s: not carried over, since Certwright has nothing like it", field.FieldPath())
		}
	}
	return s, err
}

// sourceName returns the [Entry.Source] of a Certificate or an issuer.
func sourceName(kind, namespace, name string) string {
	if kind == kindClusterIssuer {
		return fmt.Sprintf("%s %s", kind, name)
	}
	return fmt.Sprintf("%s %s/%s", cmp.Or(kind, kindIssuer), namespace, name)
}
