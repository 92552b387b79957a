package issuer

import (
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"math/big"
	"slices"
	"time"

	"certwright.io/certwright/internal/encoding/oid"
)

// The names of the built-in templates.
const (
	RootCA        = "root_ca"
	CA            = "ca"
	Server        = "server"
	Client        = "client"
	OCSPResponder = "ocsp_responder"
)

const day = 24 * time.Hour

// A Template says everything about a certificate except whom it is for. It is
// immutable and always valid. The zero Template is the built-in "server".
type Template struct{ p *profile }

// profile is a Template's content. Its JSON form feeds [Template.Digest],
// which is stored: a new field must be left out of it while unset.
type profile struct {
	Validity    time.Duration           `json:"validity,omitzero"`
	NotBefore   time.Time               `json:"notBefore,omitzero"`
	NotAfter    time.Time               `json:"notAfter,omitzero"`
	Hash        crypto.Hash             `json:"hash,omitzero"`
	SerialBytes int                     `json:"serialBytes,omitzero"`
	Serial      *big.Int                `json:"serial,omitzero"`
	CA          bool                    `json:"ca,omitzero"`
	PathLen     int                     `json:"pathLen,omitzero"`
	KeyUsage    x509.KeyUsage           `json:"keyUsage,omitzero"`
	Usages      []asn1.ObjectIdentifier `json:"usages,omitempty"`
	Constraints NameConstraints         `json:"constraints,omitzero"`
	CRLs        []string                `json:"crls,omitzero"`
	OCSPServers []string                `json:"ocspServers,omitzero"`
	CAIssuers   []string                `json:"caIssuers,omitzero"`
	Policies    []x509.OID              `json:"policies,omitempty"`
	Custom      []pkix.Extension        `json:"custom,omitempty"`
	Omit        []asn1.ObjectIdentifier `json:"omit,omitempty"`
	// Critical has, by dotted OID, the flags that are not the default.
	Critical map[string]bool `json:"critical,omitempty"`
	KeyID    []byte          `json:"keyID,omitempty"`
}

const caKeyUsage = x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign | x509.KeyUsageCRLSign

var builtins = map[string]*profile{
	RootCA: {Validity: 9131 * day, CA: true, PathLen: 1, KeyUsage: caKeyUsage},
	CA: {
		Validity: 3652 * day, CA: true, PathLen: 0, KeyUsage: caKeyUsage,
		Usages: []asn1.ObjectIdentifier{oid.ServerAuth, oid.ClientAuth},
	},
	Server: {
		Validity: 395 * day, KeyUsage: x509.KeyUsageDigitalSignature | x509.KeyUsageKeyEncipherment,
		Usages: []asn1.ObjectIdentifier{oid.ServerAuth, oid.ClientAuth},
	},
	Client: {
		Validity: 395 * day, KeyUsage: x509.KeyUsageDigitalSignature,
		Usages: []asn1.ObjectIdentifier{oid.ClientAuth},
	},
	OCSPResponder: {
		Validity: 30 * day, KeyUsage: x509.KeyUsageDigitalSignature,
		Usages: []asn1.ObjectIdentifier{oid.OCSPSigning},
		Custom: []pkix.Extension{{Id: oid.OCSPNoCheck, Value: asn1.NullBytes}},
	},
}

// Builtin returns the built-in template of that name.
func Builtin(name string) (Template, error) {
	p, ok := builtins[name]
	if !ok {
		return Template{}, fmt.Errorf("%q is not a built-in template; use %s, %s, %s, %s or %s",
			name, Server, Client, CA, RootCA, OCSPResponder)
	}
	return Template{p}, nil
}

func (t Template) profile() *profile {
	if t.p == nil {
		return builtins[Server]
	}
	return t.p
}

// IsCA reports whether the template's certificates may sign others.
func (t Template) IsCA() bool { return t.profile().CA }

// IsServer reports whether the template is for TLS servers, as opposed to
// authorities and to certificates that do not list serverAuth.
func (t Template) IsServer() bool {
	return !t.IsCA() && slices.ContainsFunc(t.profile().Usages, oid.ServerAuth.Equal)
}

// MayServe reports whether a TLS client could take the template's leaves for a
// server's: it lists serverAuth, or does not restrict their usage.
func (t Template) MayServe() bool {
	usages := t.profile().Usages
	unrestricted := len(usages) == 0 || slices.ContainsFunc(usages, oid.AnyUsage.Equal)
	return t.IsServer() || (!t.IsCA() && unrestricted)
}

// NameConstraints returns the limits that the template puts on a CA.
func (t Template) NameConstraints() NameConstraints {
	c := t.profile().Constraints
	return NameConstraints{Permitted: c.Permitted.clone(), Excluded: c.Excluded.clone()}
}

// FixedSerial returns the serial that every certificate from the template
// gets, or nil if serials are random.
func (t Template) FixedSerial() *big.Int {
	if serial := t.profile().Serial; serial != nil {
		return new(big.Int).Set(serial)
	}
	return nil
}

// FixedKeyID returns the subject key identifier that every certificate from the
// template gets, or nil if the identifier follows from the key.
func (t Template) FixedKeyID() []byte { return slices.Clone(t.profile().KeyID) }

func (p *profile) omits(id asn1.ObjectIdentifier) bool {
	return slices.ContainsFunc(p.Omit, id.Equal)
}
