// Package revoke is "certwright revoke": it finds the certificate that an object
// holds, and adds it to spec.revoke of the authority that signed it.
package revoke

import (
	"context"
	"crypto/x509"
	"fmt"
	"math/big"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/describe"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

// A Refusal is an error that says why nothing was revoked, although all that was
// needed could be read.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// A Target is the certificate that an object's status shows, with the authority
// whose signature it carries. A status follows the Secret, which its namespace
// can forge, so nothing else in it is taken on trust.
type Target struct {
	object      types.NamespacedName
	secret      types.NamespacedName
	certificate *x509.Certificate
	names       san.Names
	issuer      *v1.CertificateAuthority
}

// Find returns the certificate of a request, or of an intermediate authority.
func Find(ctx context.Context, c client.Reader, name types.NamespacedName, intermediate bool) (*Target, error) {
	status, secretName, err := readStatus(ctx, c, name, intermediate)
	if err != nil {
		return nil, err
	}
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
	return NewTarget(ctx, c, name, secretName, certificate, issuerName)
}

// NewTarget is [Find] for a certificate that was read earlier, and that the object
// may no longer hold. It returns a [Refusal] unless that issuer signed it.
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
	if err := c.Get(ctx, issuerName, t.issuer); err != nil {
		return nil, fmt.Errorf("reading %s, the issuer of %s: %w", issuerName, name, err)
	}
	if err := t.checkSignature(ctx, c); err != nil {
		return nil, err
	}
	return t, nil
}

func readStatus(ctx context.Context, c client.Reader, name types.NamespacedName, intermediate bool) (_ *v1.CertificateStatus, secretName string, _ error) {
	if intermediate {
		var ca v1.CertificateAuthority
		err := c.Get(ctx, name, &ca)
		return &ca.Status.CertificateStatus, ca.Status.SecretName, err
	}
	var request v1.CertificateRequest
	err := c.Get(ctx, name, &request)
	if apierrors.IsNotFound(err) {
		err = fmt.Errorf("there is no CertificateRequest %s; for a CertificateAuthority, add --intermediate", name)
	}
	return &request.Status.CertificateStatus, request.Status.SecretName, err
}

// checkSignature reads the authority's Secret only for a retiring key, which its
// status does not show.
func (t *Target) checkSignature(ctx context.Context, c client.Reader) error {
	if active, err := cert.Parse([]byte(t.issuer.Status.Certificate)); err == nil && cert.IssuedBy(t.certificate, active) {
		return nil
	}
	var secret corev1.Secret
	if err := c.Get(ctx, managed.SecretName(t.issuer, t.issuer.Spec.SecretName), &secret); err != nil {
		return fmt.Errorf("the present key of authority %s did not sign the certificate, and its earlier ones cannot be read: %w", t.Authority(), err)
	}
	if !signing.NewIssuer(t.issuer, &secret).Signed(t.certificate) {
		return Refusal(fmt.Sprintf("nothing was revoked: no key of authority %s signed the certificate; either that key has retired, or Secret %s was tampered with", t.Authority(), t.secret))
	}
	return nil
}

// Authority returns the name of the one that signed the certificate.
func (t *Target) Authority() types.NamespacedName { return client.ObjectKeyFromObject(t.issuer) }

// Matches reports whether a serial that the user gave is the certificate's. If
// the user gave none, it is nil, and matches.
func (t *Target) Matches(given *big.Int) bool {
	return given == nil || given.Cmp(t.certificate.SerialNumber) == 0
}

// Confirm returns the serial to revoke, or a [Refusal] if it may not be the one
// that the user means. given is as for [Target.Matches].
func (t *Target) Confirm(ctx context.Context, c client.Reader, given *big.Int) (*big.Int, error) {
	present := t.certificate.SerialNumber
	if given == nil {
		if !t.isOwn(ctx, c) {
			return nil, Refusal(fmt.Sprintf("nothing was revoked: namespace %s is not seen to hold this certificate's key, so it may be someone else's\n"+
				"if it is the one you mean, run again with --serial %s", t.object.Namespace, cert.FormatSerial(present)))
		}
		return present, nil
	}
	// One that is listed already was replaced after an earlier run.
	if !t.Matches(given) && indexOfSerial(t.issuer.Spec.Revoke, given) < 0 {
		return nil, Refusal(fmt.Sprintf("--serial: %s now holds serial %s, so nothing was revoked; for an earlier certificate, add its serial to spec.revoke of authority %s",
			t.object, cert.FormatSerial(present), t.Authority()))
	}
	return given, nil
}

// isOwn is [Target.IsOwn] for the Secret as it is now.
func (t *Target) isOwn(ctx context.Context, c client.Reader) bool {
	if t.IsOwn(nil) {
		return true
	}
	var secret corev1.Secret
	if err := c.Get(ctx, t.secret, &secret); err != nil {
		return false
	}
	return t.IsOwn(&secret)
}

// IsOwn reports whether the certificate is surely the namespace's to lose, given
// its Secret, which is nil if it could not be read. Only the key itself proves
// that: the namespace writes the names in the spec, and the Secret's state too.
func (t *Target) IsOwn(secret *corev1.Secret) bool {
	if t.secret.Namespace == t.issuer.Namespace {
		return true
	}
	if secret == nil {
		return false
	}
	for name, data := range secret.Data {
		// An authority keeps its next and retiring keys beside tls.key.
		if !strings.HasSuffix(name, ".key") {
			continue
		}
		key, err := keys.ParsePrivate(data, nil)
		if err == nil && keys.Equal(key.Public(), t.certificate.PublicKey) {
			return true
		}
	}
	return false
}

// String gives each value a line of its own, so that none can pass for two.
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
