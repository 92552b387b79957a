package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/pkg/issuer"
)

// A certificate is a Certificate on its way to being a request or an authority.
type certificate struct {
	source[certificateSpec]
	entry  *Entry
	issuer *sourceIssuer
	// request holds the subject and the names. Its template holds the usages.
	request   issuer.Request
	algorithm v1.KeyAlgorithm
	// These point to fields that a request and an authority both have. link completes them.
	issuerRef *v1.IssuerReference
	template  *string
	overrides *v1.Overrides
	// grant is the policy entry that the object needs, if its authority is in another namespace.
	grant *v1.PolicyEntry
}

// convert takes the steps that need no other Certificate. After an error, the Certificate
// is to be left out.
func (m *migration) convert(ctx context.Context, c *certificate) (err error) {
	secret := types.NamespacedName{Namespace: c.Namespace, Name: c.Spec.SecretName}
	switch other := m.secrets[secret]; {
	case secret.Name == "":
		return errors.New("spec.secretName: it is missing")
	case other != nil:
		return fmt.Errorf("spec.secretName: %s has the same Secret, %q", other.entry.Source, secret.Name)
	}
	c.issuer, err = m.findIssuer(c.Spec.IssuerRef, c.Namespace)
	if err != nil {
		return fmt.Errorf("spec.issuerRef: %w", err)
	}
	if c.issuer.Spec.CA != nil {
		c.issuerRef = &v1.IssuerReference{Name: v1.ObjectName(c.issuer.Name)}
	}
	c.request.Subject, err = c.subject()
	if err != nil {
		return err
	}
	c.algorithm, err = c.keyAlgorithm()
	if err != nil {
		return err
	}
	var overrides v1.Overrides
	overrides.Extensions, err = c.extensions()
	if err != nil {
		return err
	}
	var renewBefore v1.Duration
	overrides.Validity, renewBefore, err = c.lifetime()
	if err != nil {
		return err
	}

	if c.Spec.IsCA {
		err = m.becomeAuthority(c, overrides, renewBefore)
	} else {
		err = m.becomeRequest(c, overrides, renewBefore)
	}
	if err != nil {
		return err
	}
	if err := admit(ctx, c.entry.Object); err != nil {
		return err
	}
	// When authorities move out of a namespace, its requests stay behind.
	staysBehind := m.isVacated(c.Namespace) && !c.Spec.IsCA
	if c.issuerRef != nil && (c.issuer.Namespace != c.Namespace || staysBehind) {
		c.grant, err = c.leastGrant()
		if err != nil {
			return err
		}
	}
	converted := resource.Of(c.entry.Object)
	m.secrets[secret] = c
	if converted.Authority != nil {
		m.authorities[secret] = converted.Authority
	}
	m.adopt(c.entry, secret, converted.ID.Kind, c.Name)
	return nil
}

func (m *migration) becomeRequest(c *certificate, overrides v1.Overrides, renewBefore v1.Duration) (err error) {
	s := c.Spec
	c.request.Names, err = plan.ParseNames(&v1.CertificateRequestSpec{
		DNSNames: s.DNSNames, IPAddresses: s.IPAddresses, EmailAddresses: s.EmailAddresses, URIs: s.URIs, OtherNames: s.OtherNames,
	})
	if err != nil {
		return fmt.Errorf("spec.%w", err)
	}
	nameless := c.request.Names.IsEmpty()
	c.request, err = c.request.Resolve()
	if err != nil {
		return fmt.Errorf("spec.%w", err)
	}
	if nameless && !c.request.Names.IsEmpty() {
		c.entry.note("spec.commonName: clients ignore a server's CN, so it becomes a DNS name too, and a certificate without that is reissued")
	}
	request := &v1.CertificateRequest{
		TypeMeta: typeMeta(v1.KindCertificateRequest), ObjectMeta: m.carryMetadata(c.ObjectMeta, c.entry),
		Spec: v1.CertificateRequestSpec{
			IssuerRef: c.issuerRef, SelfSigned: c.issuerRef == nil,
			Subject:  v1.Subject(c.request.Subject.String()),
			DNSNames: s.DNSNames, IPAddresses: s.IPAddresses, EmailAddresses: s.EmailAddresses, URIs: s.URIs, OtherNames: s.OtherNames,
			PrivateKey: &v1.RequestKey{Algorithm: c.algorithm, Reuse: s.PrivateKey.RotationPolicy == "Never"},
			Overrides:  overrides, RenewBefore: renewBefore,
			SecretName: v1.ObjectName(s.SecretName), SecretTemplate: s.SecretTemplate, Outputs: m.outputs(c),
			// cert-manager leaves the Secret when its Certificate goes.
			DeletionPolicy: v1.Retain,
		},
	}
	// An Ed25519 key has no PKCS #1 form, and cert-manager too writes PKCS #8.
	if c.algorithm != "Ed25519" && s.PrivateKey.Encoding != "PKCS8" {
		request.Spec.PrivateKey.Encoding = cmp.Or(s.PrivateKey.Encoding, "PKCS1")
	}
	c.entry.Object = request
	c.template = &request.Spec.Template
	c.overrides = &request.Spec.Overrides
	return nil
}

func (m *migration) becomeAuthority(c *certificate, overrides v1.Overrides, renewBefore v1.Duration) error {
	s := c.Spec
	if c.request.Subject.IsEmpty() {
		return errors.New("spec.commonName: a CA needs a subject (RFC 5280 §4.1.2.6); set one, and let cert-manager reissue it")
	}
	for _, field := range []struct {
		name string
		set  bool
	}{
		{"dnsNames", len(s.DNSNames) > 0},
		{"ipAddresses", len(s.IPAddresses) > 0},
		{"emailAddresses", len(s.EmailAddresses) > 0},
		{"uris", len(s.URIs) > 0},
		{"otherNames", len(s.OtherNames) > 0},
		{"keystores", s.Keystores.PKCS12.Create || s.Keystores.JKS.Create},
		{"additionalOutputFormats", len(s.AdditionalOutputFormats) > 0},
	} {
		if field.set {
			c.entry.lose("spec.%s: not carried over, since an authority has no such field", field.name)
		}
	}
	if s.PrivateKey.RotationPolicy == "Never" {
		c.entry.note("spec.privateKey.rotationPolicy: an authority gets a new key with each certificate, by a rotation that keeps the old one trusted")
	}
	if s.PrivateKey.Encoding == "PKCS1" {
		c.entry.note("spec.privateKey.encoding: an authority's next key is PKCS8")
	}
	authority := &v1.CertificateAuthority{
		TypeMeta: typeMeta(v1.KindCertificateAuthority), ObjectMeta: m.carryMetadata(c.ObjectMeta, c.entry),
		Spec: v1.CertificateAuthoritySpec{
			IssuerRef: c.issuerRef, Subject: v1.Subject(c.request.Subject.String()),
			Overrides: overrides, RenewBefore: renewBefore, SecretName: v1.ObjectName(s.SecretName), SecretTemplate: s.SecretTemplate,
			// If the Secret goes with its Certificate, a new key would be trusted by nobody.
			RequireExistingKey: !m.Rewrite,
		},
	}
	if c.algorithm != "" {
		authority.Spec.PrivateKey = &v1.AuthorityKey{Algorithm: c.algorithm}
	}
	c.entry.Object = authority
	c.template = &authority.Spec.Template
	c.overrides = &authority.Spec.Overrides
	return nil
}

// link points the new object at its authority, and adds its grant to that authority's policy.
func (c *certificate) link() {
	authority := c.issuer.authority
	if authority == nil {
		c.overrides.Hash = hashOf(c.algorithm)
		return
	}
	if key := authority.Spec.PrivateKey; key != nil {
		c.overrides.Hash = hashOf(key.Algorithm)
	}
	c.issuerRef.Name = v1.ObjectName(authority.Name)
	if c.grant != nil {
		c.issuerRef.Namespace = authority.Namespace
		c.moveOverridesTo(authority)
		allow(authority, *c.grant)
	}
}
