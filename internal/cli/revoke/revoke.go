// Package revoke is "certwright revoke": it finds the certificate that an object
// holds, and adds it to spec.revoke of the authority that signed it.
package revoke

import (
	"context"
	"crypto/x509"
	"fmt"
	"math/big"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/cli/describe"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/san"
)

// A Target is the certificate that an object's status shows, with the authority
// whose signature it carries. A status follows the object's Secret, which anyone who may
// write in that namespace can forge. So a Target trusts nothing else in the status.
type Target struct {
	object      types.NamespacedName
	secret      types.NamespacedName
	certificate *x509.Certificate
	names       san.Names
	issuer      *v1.CertificateAuthority
}

// Find returns the certificate of a request, or of an intermediate authority.
func Find(ctx context.Context, c client.Reader, name types.NamespacedName, intermediate bool) (*Target, error) {
	id := hierarchy.ID{Kind: v1.KindCertificateRequest, Name: name}
	if intermediate {
		id = hierarchy.AuthorityID(name)
	}
	object, err := cli.Get(ctx, c, id)
	if apierrors.IsNotFound(err) && !intermediate {
		return nil, fmt.Errorf("there is no %s; for a CertificateAuthority, add --intermediate", id)
	}
	if err != nil {
		return nil, err
	}
	status := object.Certificate
	if status.Certificate == "" {
		return nil, fmt.Errorf("%s holds no certificate; for an earlier one, add its serial to its authority's spec.revoke", name)
	}
	issuerName, ok := hierarchy.ParseIssuer(name.Namespace, status.Issuer)
	if !ok {
		return nil, fmt.Errorf("the issuer of %s is %s, so no authority here can revoke it; replace its key, or ask whoever signed it", name, status.Issuer)
	}

	certificate, err := cert.Parse([]byte(status.Certificate))
	if err != nil {
		return nil, fmt.Errorf("status.certificate of %s: %w", name, err)
	}
	return NewTarget(ctx, c, name, object.Status.SecretName, certificate, issuerName)
}

// NewTarget is [Find] for a certificate that was read earlier, and that the object may no
// longer hold. It returns a [cli.Verdict] unless that issuer, under any name, signed it.
func NewTarget(ctx context.Context, c client.Reader, name types.NamespacedName, secretName string, certificate *x509.Certificate, issuerName types.NamespacedName) (*Target, error) {
	names, err := cert.Names(certificate)
	if err != nil {
		return nil, fmt.Errorf("the certificate of %s: %w", name, err)
	}
	t := &Target{
		object:      name,
		secret:      types.NamespacedName{Namespace: name.Namespace, Name: secretName},
		certificate: certificate,
		names:       names,
		issuer:      &v1.CertificateAuthority{},
	}
	err = c.Get(ctx, issuerName, t.issuer)
	if apierrors.IsNotFound(err) || lacksSecret(t.issuer) {
		// After a rename another authority has the key, and only its spec.revoke reaches a CRL.
		var others v1.CertificateAuthorityList
		_ = c.List(ctx, &others, client.InNamespace(issuerName.Namespace)) // Without a list, the named authority has to do.
		for _, other := range others.Items {
			if !lacksSecret(&other) && t.checkSignature(ctx, c, &other) == nil {
				t.issuer = &other
				return t, nil
			}
		}
	}
	if err != nil {
		return nil, fmt.Errorf("reading %s, the issuer of %s: %w", issuerName, name, err)
	}
	return t, t.checkSignature(ctx, c, t.issuer)
}

// lacksSecret reports whether an authority may not write its Secret, as when it has handed that over.
func lacksSecret(ca *v1.CertificateAuthority) bool {
	return plan.Ready(&ca.Status.Status).Reason == v1.ReasonSecretConflict
}

// checkSignature checks that an authority signed the certificate. It reads the
// authority's Secret only to find a retiring key, which the status does not show.
func (t *Target) checkSignature(ctx context.Context, c client.Reader, ca *v1.CertificateAuthority) error {
	if active, err := cert.Parse([]byte(ca.Status.Certificate)); err == nil && cert.IssuedBy(t.certificate, active) {
		return nil
	}
	var secret corev1.Secret
	if err := c.Get(ctx, managed.SecretName(ca, ca.Spec.SecretName), &secret); err != nil {
		return fmt.Errorf("the present key of authority %s did not sign the certificate, and its earlier ones cannot be read: %w", client.ObjectKeyFromObject(ca), err)
	}
	if !signing.NewIssuer(ca, &secret).Signed(t.certificate) {
		return cli.Verdict(fmt.Sprintf("nothing was revoked: no key of authority %s signed the certificate; either that key has retired, or Secret %s was tampered with", client.ObjectKeyFromObject(ca), t.secret))
	}
	return nil
}

// Authority returns the name of the authority that signed the certificate.
func (t *Target) Authority() types.NamespacedName { return client.ObjectKeyFromObject(t.issuer) }

// Matches reports whether a serial that the user gave is the certificate's. If
// the user gave no serial, given is nil, and matches.
func (t *Target) Matches(given *big.Int) bool {
	return given == nil || given.Cmp(t.certificate.SerialNumber) == 0
}

// Confirm returns the serial to revoke, or a [cli.Verdict] if the certificate may not be
// the one that the user means. given is the value of --serial, or nil.
func (t *Target) Confirm(ctx context.Context, c client.Reader, given *big.Int) (*big.Int, error) {
	present := t.certificate.SerialNumber
	if given == nil {
		if !t.isOwn(ctx, c) {
			return nil, cli.Verdict(fmt.Sprintf("nothing was revoked: namespace %s is not seen to hold this certificate's key, so it may be someone else's\n"+
				"if it is the one you mean, run again with --serial %s", t.object.Namespace, cert.FormatSerial(present)))
		}
		return present, nil
	}
	// A serial that is listed already belongs to a certificate that was replaced after an earlier run.
	if !t.Matches(given) && indexOfSerial(t.issuer.Spec.Revoke, given) < 0 {
		return nil, cli.Verdict(fmt.Sprintf("--serial: %s now holds serial %s, so nothing was revoked; for an earlier certificate, add its serial to spec.revoke of authority %s",
			t.object, cert.FormatSerial(present), t.Authority()))
	}
	return given, nil
}

// isOwn is [Target.IsOwn] for the Secret as it is now. It reads the Secret only if it must.
func (t *Target) isOwn(ctx context.Context, c client.Reader) bool {
	if t.IsOwn() {
		return true
	}
	var secret corev1.Secret
	if err := c.Get(ctx, t.secret, &secret); err != nil {
		return false
	}
	return t.IsOwn(&secret)
}

// IsOwn reports whether the certificate surely belongs to the object's namespace, given
// the versions of the object's Secret that could be read. Outside the authority's
// namespace, only the private key proves that. A tenant writes the names in the spec, and
// can write the Secret's state too.
func (t *Target) IsOwn(secrets ...*corev1.Secret) bool {
	return t.secret.Namespace == t.issuer.Namespace || slices.ContainsFunc(secrets, t.hasKeyIn)
}

func (t *Target) hasKeyIn(secret *corev1.Secret) bool {
	for name, data := range secret.Data {
		// An authority keeps its next and retiring keys beside tls.key.
		if strings.HasSuffix(name, ".key") && managed.KeyFor(t.certificate.PublicKey, data) != nil {
			return true
		}
	}
	return false
}

// String describes the certificate. Each value has a line of its own, so that one name
// cannot pass for two.
func (t *Target) String() string {
	var b strings.Builder
	line := func(label string, values ...string) {
		for _, value := range values {
			fmt.Fprintf(&b, "%-10s %s\n", label, describe.Printable(value))
		}
	}
	line("Authority", t.Authority().String())
	line("Serial", cert.FormatSerial(t.certificate.SerialNumber))
	line("Subject", cert.Subject(t.certificate).String())
	line("DNS name", t.names.DNS...)
	for _, ip := range t.names.IPs {
		line("IP address", ip.String())
	}
	line("E-mail", t.names.Emails...)
	line("URI", t.names.URIs...)
	if t.certificate.IsCA {
		line("CA", "every certificate that it signed falls with it")
	}
	return b.String()
}
