package main

import (
	"context"
	"crypto/x509"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/describe"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/issuerref"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

// A holding is the certificate that an object's status shows, with the authority
// whose signature it carries. A status follows the Secret, which its namespace
// can forge, so nothing else in it is taken on trust.
type holding struct {
	secret      types.NamespacedName
	certificate *x509.Certificate
	names       san.Names
	authority   *v1.CertificateAuthority
}

func findHolding(ctx context.Context, c client.Reader, name types.NamespacedName, intermediate bool) (*holding, error) {
	status, secretName, err := readStatus(ctx, c, name, intermediate)
	if err != nil {
		return nil, err
	}
	if status.Certificate == "" {
		return nil, fmt.Errorf("%s holds no certificate; for an earlier one, add its serial to its authority's spec.revoke", name)
	}
	issuers := issuerref.Current(name.Namespace, nil, status)
	if len(issuers) == 0 {
		return nil, fmt.Errorf("the issuer of %s is %s, so no authority here can revoke it; replace its key, or ask whoever signed it", name, status.Issuer)
	}
	h := &holding{secret: types.NamespacedName{Namespace: name.Namespace, Name: secretName}, authority: &v1.CertificateAuthority{}}
	h.certificate, err = cert.Parse([]byte(status.Certificate))
	if err == nil {
		h.names, err = cert.Names(h.certificate)
	}
	if err != nil {
		return nil, fmt.Errorf("status.certificate of %s: %w", name, err)
	}
	if err := c.Get(ctx, issuers[0], h.authority); err != nil {
		return nil, fmt.Errorf("reading %s, the issuer of %s: %w", issuers[0], name, err)
	}
	return h, h.verify(ctx, c)
}

func readStatus(ctx context.Context, c client.Reader, name types.NamespacedName, intermediate bool) (_ *v1.CertificateStatus, secretName string, err error) {
	if intermediate {
		var authority v1.CertificateAuthority
		err = c.Get(ctx, name, &authority)
		return &authority.Status.CertificateStatus, authority.Status.SecretName, err
	}
	var request v1.CertificateRequest
	err = c.Get(ctx, name, &request)
	if apierrors.IsNotFound(err) {
		err = fmt.Errorf("there is no CertificateRequest %s; for a CertificateAuthority, add --intermediate", name)
	}
	return &request.Status.CertificateStatus, request.Status.SecretName, err
}

// verify reads the authority's Secret only for a retiring key, which its status
// does not show.
func (h *holding) verify(ctx context.Context, c client.Reader) error {
	if active, err := cert.Parse([]byte(h.authority.Status.Certificate)); err == nil && cert.IssuedBy(h.certificate, active) {
		return nil
	}
	name := client.ObjectKeyFromObject(h.authority)
	var secret corev1.Secret
	if err := c.Get(ctx, managed.SecretName(h.authority, h.authority.Spec.SecretName), &secret); err != nil {
		return fmt.Errorf("the present key of authority %s did not sign the certificate, and its earlier ones cannot be read: %w", name, err)
	}
	if !signing.NewIssuer(h.authority, &secret).Signed(h.certificate) {
		return verdict(fmt.Sprintf("nothing was revoked: no key of authority %s signed the certificate; either that key has retired, or Secret %s was tampered with", name, h.secret))
	}
	return nil
}

// isOwn reports whether the certificate is surely the namespace's to lose. Its
// names prove nothing, since the namespace writes the spec as well.
func (h *holding) isOwn(ctx context.Context, c client.Reader) bool {
	if h.secret.Namespace == h.authority.Namespace {
		return true
	}
	var secret corev1.Secret
	if c.Get(ctx, h.secret, &secret) != nil {
		return false
	}
	key, err := keys.ParsePrivate(secret.Data[corev1.TLSPrivateKeyKey], nil)
	return err == nil && keys.Equal(key.Public(), h.certificate.PublicKey)
}

// String gives each value a line of its own, so that none can pass for two.
func (h *holding) String() string {
	var b strings.Builder
	line := func(label string, values ...string) {
		for _, value := range values {
			fmt.Fprintf(&b, "%-10s %s\n", label, describe.Printable(value))
		}
	}
	line("Authority", client.ObjectKeyFromObject(h.authority).String())
	line("Serial", cert.FormatSerial(h.certificate.SerialNumber))
	line("Subject", cert.Subject(h.certificate).String())
	line("DNS name", h.names.DNS...)
	for _, ip := range h.names.IPs {
		line("IP address", ip.String())
	}
	line("E-mail", h.names.Emails...)
	line("URI", h.names.URIs...)
	if h.certificate.IsCA {
		line("CA", "every certificate that it signed falls with it")
	}
	return b.String()
}
