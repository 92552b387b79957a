package issuer

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"
	"strings"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/pkg/san"
)

// Extensions are merged over a template's, one extension at a time. A nil list
// keeps the template's value, and an empty one removes it.
type Extensions struct {
	// PathLen is how many CAs may stand below this one; -1 is any number.
	PathLen *int
	// KeyUsage replaces the template's unless it is zero. The encipherment
	// bits reach only certificates for RSA keys.
	KeyUsage x509.KeyUsage
	// ExtendedKeyUsage holds names, such as "codeSigning", or dotted OIDs.
	ExtendedKeyUsage []string
	NameConstraints  *NameConstraints
	// CRLDistributionPoints, OCSPServers and CAIssuers hold URLs.
	CRLDistributionPoints, OCSPServers, CAIssuers []string
	// CertificatePolicies holds dotted OIDs.
	CertificatePolicies []string
	// Custom holds extensions that have no field above.
	Custom []pkix.Extension
	// SubjectKeyID takes the place of the identifier that follows from the key, as
	// when a CA that has one already is cross-signed.
	SubjectKeyID []byte
	// Critical sets that flag of extensions, by name or dotted OID. The alternative
	// names of a certificate without a subject are critical in any case.
	Critical map[string]bool
	// Omit lists extensions to leave out, by name or dotted OID. It is applied
	// last. A template without basicConstraints is not a CA.
	Omit []string
}

// managed are the extensions that this package writes itself. They take no raw
// value, because that could differ from what the limits and the policy examined.
var managed = []asn1.ObjectIdentifier{
	oid.BasicConstraints, oid.KeyUsage, oid.ExtendedKeyUsage, oid.NameConstraints,
	oid.CRLDistributionPoints, oid.AuthorityInfoAccess, oid.CertificatePolicies,
	oid.SubjectAltName, oid.SubjectKeyIdentifier, oid.AuthorityKeyIdentifier,
}

// merge never changes a slice in place, since the base template shares them.
func (p *profile) merge(e Extensions) error {
	if e.PathLen != nil {
		p.PathLen = max(*e.PathLen, -1)
	}
	if e.KeyUsage != 0 {
		p.KeyUsage = e.KeyUsage
	}
	if e.NameConstraints != nil {
		constraints, err := e.NameConstraints.normalize()
		if err != nil {
			return fmt.Errorf("nameConstraints.%w", err)
		}
		p.Constraints = constraints
	}
	var omit []asn1.ObjectIdentifier
	for _, err := range []error{
		parseList(&p.Usages, "extendedKeyUsage", e.ExtendedKeyUsage, oid.Usage),
		parseList(&p.CRLs, "crlDistributionPoints", e.CRLDistributionPoints, parseLocation),
		parseList(&p.OCSPServers, "ocspServers", e.OCSPServers, parseLocation),
		parseList(&p.CAIssuers, "caIssuers", e.CAIssuers, parseLocation),
		parseList(&p.Policies, "certificatePolicies", e.CertificatePolicies, parsePolicy),
		parseList(&omit, "omit", e.Omit, oid.Extension),
		p.addCustom(e.Custom),
		p.setKeyID(e.SubjectKeyID),
		p.setCritical(e.Critical),
	} {
		if err != nil {
			return err
		}
	}
	wasCA := p.CA
	for _, id := range omit {
		p.remove(id)
	}

	switch {
	case p.CA && p.KeyUsage != 0 && p.KeyUsage&x509.KeyUsageCertSign == 0:
		return errors.New("keyUsage: a CA cannot sign without keyCertSign; add it")
	case p.CA:
	case wasCA && p.KeyUsage&x509.KeyUsageCertSign != 0:
		return errors.New("omit: without basicConstraints this is not a CA, yet it has keyCertSign; keep them, or override keyUsage too")
	case e.PathLen != nil:
		return errors.New("basicConstraints.pathLen: only a CA has a path length; remove it, or use the template ca")
	case !p.Constraints.IsZero():
		return errors.New("nameConstraints: only a CA has name constraints; remove them, or use the template ca")
	case p.KeyUsage&x509.KeyUsageCertSign != 0:
		return errors.New("keyUsage: only a CA may have keyCertSign; remove it, or use the template ca")
	}
	return nil
}

// maxKeyID is the size of the longest hash that RFC 7093 §2 makes one from.
const maxKeyID = 64

func (p *profile) setKeyID(id []byte) error {
	if len(id) > maxKeyID {
		return fmt.Errorf("subjectKeyIdentifier: it has %d bytes, and %d is the most; most have 20", len(id), maxKeyID)
	}
	if len(id) > 0 {
		p.KeyID = slices.Clone(id)
		p.Omit = slices.DeleteFunc(slices.Clone(p.Omit), oid.SubjectKeyIdentifier.Equal)
	}
	return nil
}

func (p *profile) addCustom(extensions []pkix.Extension) error {
	for i, e := range extensions {
		var value asn1.RawValue
		if _, err := oid.Parse(e.Id.String()); err != nil {
			return fmt.Errorf("custom[%d].oid: %w", i, err)
		}
		if slices.ContainsFunc(managed, e.Id.Equal) {
			return fmt.Errorf("custom[%d].oid: %s is %s, which takes no raw value; use its own field", i, e.Id, oid.ExtensionName(e.Id))
		}
		if slices.ContainsFunc(extensions[:i], func(other pkix.Extension) bool { return other.Id.Equal(e.Id) }) {
			return fmt.Errorf("custom[%d].oid: %s is listed twice; keep one", i, e.Id)
		}
		if rest, err := asn1.Unmarshal(e.Value, &value); err != nil || len(rest) > 0 {
			return fmt.Errorf("custom[%d].value: this is not one DER value; make one as with `openssl asn1parse -genstr UTF8:text -noout -out value.der`", i)
		}
		p.remove(e.Id)
		p.Custom = append(p.Custom, pkix.Extension{Id: slices.Clone(e.Id), Critical: e.Critical, Value: slices.Clone(e.Value)})
	}
	return nil
}

func (p *profile) remove(id asn1.ObjectIdentifier) {
	switch {
	case id.Equal(oid.KeyUsage):
		p.KeyUsage = 0
	case id.Equal(oid.ExtendedKeyUsage):
		p.Usages = nil
	case id.Equal(oid.NameConstraints):
		p.Constraints = NameConstraints{}
	case id.Equal(oid.CRLDistributionPoints):
		p.CRLs = []string{}
	case id.Equal(oid.AuthorityInfoAccess):
		p.OCSPServers, p.CAIssuers = []string{}, []string{}
	case id.Equal(oid.CertificatePolicies):
		p.Policies = nil
	case slices.ContainsFunc(managed, id.Equal):
		// The rest are derived when signing, so their absence is recorded.
		if id.Equal(oid.BasicConstraints) {
			p.CA, p.PathLen = false, 0
		}
		if id.Equal(oid.SubjectKeyIdentifier) {
			p.KeyID = nil
		}
		if !p.omits(id) {
			p.Omit = append(slices.Clone(p.Omit), id)
			slices.SortFunc(p.Omit, slices.Compare)
		}
	default:
		p.Custom = slices.DeleteFunc(slices.Clone(p.Custom), func(e pkix.Extension) bool { return e.Id.Equal(id) })
	}
}

// parseList replaces *list with the distinct parsed values, unless those are nil.
func parseList[T any](list *[]T, field string, values []string, parse func(string) (T, error)) error {
	if values == nil {
		return nil
	}
	parsed := make([]T, 0, len(values))
	seen := map[string]bool{}
	for i, text := range values {
		value, err := parse(text)
		if err != nil {
			return fmt.Errorf("%s[%d]: %w", field, i, err)
		}
		if key := fmt.Sprint(value); !seen[key] {
			parsed = append(parsed, value)
			seen[key] = true
		}
	}
	*list = parsed
	return nil
}

// parseLocation also takes a URL with no host, by which LDAP means the client's own
// directory (RFC 5280 §4.2.1.13), and which Windows writes for files too.
func parseLocation(text string) (string, error) {
	const placeholderHost = "host.invalid"
	scheme, path, isHostless := strings.Cut(strings.TrimSpace(text), ":///")
	if isHostless && slices.Contains([]string{"ldap", "ldaps", "file"}, strings.ToLower(scheme)) {
		location, err := san.ParseURI(scheme + "://" + placeholderHost + "/" + path)
		if err != nil {
			return "", errors.New(strings.Replace(err.Error(), placeholderHost, "", 1))
		}
		return strings.Replace(location, placeholderHost, "", 1), nil
	}
	return san.ParseURI(text)
}

func parsePolicy(dotted string) (x509.OID, error) {
	id, err := x509.ParseOID(dotted)
	if err != nil {
		return id, fmt.Errorf("%q is not an OID; write it like 2.23.140.1.2.1", dotted)
	}
	return id, nil
}
