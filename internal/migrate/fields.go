package migrate

import (
	"cmp"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/pkg/dn"
)

// ambiguous matches what cert-manager's LDAP parser and dn read differently.
var ambiguous = regexp.MustCompile(`(^|[^\\])(\\\\)*[;"]`).MatchString

// subject puts the attributes in the order that cert-manager encodes them in.
func (c *certificate) subject() (name dn.Name, err error) {
	if literal := c.Spec.LiteralSubject; literal != "" {
		rdns, err := dn.ParseAttributes(literal)
		if ambiguous(literal) {
			err = errors.New(`separate with commas, and put a backslash before ; and " in a value`)
		}
		if err == nil {
			slices.Reverse(rdns) // RFC 4514 §2.1
			name, err = dn.Parse(slashForm(rdns))
		}
		if err != nil {
			return name, fmt.Errorf("spec.literalSubject: %w", err)
		}
		return name, nil
	}
	s := c.Spec.Subject
	der, err := asn1.Marshal(pkix.Name{
		Country: s.Countries, Province: s.Provinces, Locality: s.Localities, StreetAddress: s.StreetAddresses, PostalCode: s.PostalCodes,
		Organization: s.Organizations, OrganizationalUnit: s.OrganizationalUnits, CommonName: c.Spec.CommonName, SerialNumber: s.SerialNumber,
	}.ToRDNSequence())
	if err == nil {
		name, err = dn.FromDER(der)
	}
	if err == nil {
		// Only Parse holds the values to RFC 5280, as the operator will.
		name, err = dn.Parse(name.String())
	}
	if err != nil {
		return name, fmt.Errorf("spec.subject: %w", err)
	}
	return name, nil
}

func slashForm(rdns [][]dn.Attribute) string {
	var text strings.Builder
	for _, rdn := range rdns {
		separator := "/"
		for _, attribute := range rdn {
			text.WriteString(separator + attribute.String())
			separator = "+"
		}
	}
	return text.String()
}

// keyAlgorithm is empty for a size of key that is adopted, but not generated.
func (c *certificate) keyAlgorithm() (v1.KeyAlgorithm, error) {
	key := c.Spec.PrivateKey
	switch cmp.Or(key.Algorithm, "RSA") {
	case "Ed25519":
		return "Ed25519", nil
	case "ECDSA":
		return v1.KeyAlgorithm(fmt.Sprint("ECDSA-P", cmp.Or(key.Size, 256))), nil
	case "RSA":
		if size := cmp.Or(key.Size, 2048); slices.Contains([]int{2048, 3072, 4096}, size) {
			return v1.KeyAlgorithm(fmt.Sprint("RSA-", size)), nil
		}
		c.entry.note("spec.privateKey.size: there is no RSA-%d, so the next key is ECDSA-P256; after adoption, set privateKey.algorithm to choose another", key.Size)
		return "", nil
	}
	return "", fmt.Errorf("spec.privateKey.algorithm: %q is not RSA, ECDSA or Ed25519", key.Algorithm)
}

// hashOf returns the hash that cert-manager signs with by such a key, where that
// is not Certwright's choice too.
func hashOf(signer v1.KeyAlgorithm) string {
	return map[v1.KeyAlgorithm]string{"RSA-3072": "sha384", "RSA-4096": "sha512"}[signer]
}

func (c *certificate) lifetime() (validity, renewBefore v1.Duration, err error) {
	life, err := time.ParseDuration(cmp.Or(c.Spec.Duration, "2160h"))
	if err != nil || life < time.Second {
		return "", "", fmt.Errorf("spec.duration: %q is not a length of time as cert-manager reads it, such as 2160h", c.Spec.Duration)
	}
	field := "renewBefore"
	lead, err := time.ParseDuration(cmp.Or(c.Spec.RenewBefore, "0"))
	if err != nil {
		return "", "", fmt.Errorf("spec.renewBefore: %q is not a length of time as cert-manager reads it, such as 360h", c.Spec.RenewBefore)
	}
	if lead <= 0 || lead >= life {
		field, lead = "renewBeforePercentage", 0
		if percentage := c.Spec.RenewBeforePercentage; percentage > 0 && percentage < 100 {
			lead = life / 100 * time.Duration(percentage)
		}
	}
	if lead > life/2 {
		lead = life / 2
		c.entry.note("spec.%s: nothing is renewed before half of its life has passed, so this becomes %s", field, duration.Format(lead))
	}
	// Left out, it is a third of the life here as there.
	if lead >= time.Second {
		renewBefore = v1.Duration(duration.Format(lead))
	}
	return v1.Duration(duration.Format(life)), renewBefore, nil
}

func (c *certificate) outputs() *v1.Outputs {
	var outputs v1.Outputs
	for i, format := range c.Spec.AdditionalOutputFormats {
		switch format.Type {
		case "CombinedPEM":
			outputs.CombinedPEM = true
		case "DER":
			outputs.DER = true
		default:
			c.entry.note("spec.additionalOutputFormats[%d]: not carried over, since there is no format %q", i, format.Type)
		}
	}
	field, store := "pkcs12", c.Spec.Keystores.PKCS12
	if store.Create && store.Profile != "Modern2023" {
		c.entry.note("spec.keystores.pkcs12.profile: the stores will be Modern2023 and not %s; check that their readers take it", cmp.Or(store.Profile, "LegacyRC2"))
	}
	if jks := c.Spec.Keystores.JKS; jks.Create {
		c.entry.note("spec.keystores.jks: keystore.jks and truststore.jks will not be renewed; move their readers to keystore.p12 and truststore.p12")
		if !store.Create {
			field, store = "jks", jks
		}
	}
	if store.Create {
		// Without the output, adoption would remove stores that are in use.
		if store.PasswordSecretRef.Name == "" {
			store.PasswordSecretRef = v1.SecretKeyReference{Name: v1.ObjectName(c.Spec.SecretName + "-password"), Key: "password"}
			c.entry.note("spec.keystores.%s.password: put it in Secret %q under the key password; adoption waits for that", field, store.PasswordSecretRef.Name)
		}
		outputs.PKCS12 = &v1.PKCS12Output{PasswordSecretRef: store.PasswordSecretRef}
	}
	if outputs == (v1.Outputs{}) {
		return nil
	}
	return &outputs
}
