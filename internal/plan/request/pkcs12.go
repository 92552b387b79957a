package request

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	// This fork of go-pkcs12 can give a key an alias, which the original cannot.
	pkcs12 "github.com/cert-manager/go-pkcs12"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/formats"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// readStorePassword returns the password of the PKCS#12 stores. It returns nil if the spec asks
// for no stores, and with an error.
func readStorePassword(in input) (*string, error) {
	outputs := in.outputs()
	if outputs.PKCS12 == nil {
		return nil, nil
	}
	if in.algorithm() == keys.Ed448 {
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "spec.outputs.pkcs12: an Ed448 key cannot be stored; choose another algorithm")
	}
	ref := outputs.PKCS12.PasswordSecretRef
	password, err := in.env.Sources().Value("spec.outputs.pkcs12.passwordSecretRef", source.KindSecret, ref.Name, ref.Key)
	if err != nil {
		return nil, err
	}
	if line := source.TrimNewline(password); !keepsNewline(in, password, line) {
		password = line
	}

	field := fmt.Sprintf("spec.outputs.pkcs12.passwordSecretRef: the password in Secret %q", ref.Name)
	switch text := string(password); {
	case !utf8.ValidString(text):
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "%s is not UTF-8, so nothing could open the stores; save it again, in ASCII", field)
	case len(text) > maxPassword, strings.ContainsFunc(text, func(r rune) bool { return r > 0xffff }):
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "%s has an emoji or more than %d bytes, so the stores could not be opened; choose another, in ASCII", field, maxPassword)
	case strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }):
		in.report.Warn("%s is not all printable ASCII, so Java 17 cannot open the stores; choose one that is, with no line break or byte-order mark", field)
	}
	return new(string(password)), nil
}

// maxPassword is the longest that package keys reads a store with.
const maxPassword = 1024

// keepsNewline reports whether the existing stores were written with the password's final newline,
// as cert-manager writes them. Their readers have been given that password, so it must not change.
func keepsNewline(in input, password, line []byte) bool {
	if len(line) == len(password) {
		return false
	}
	for _, name := range []string{managed.KeyStoreKey, managed.TrustStoreKey} {
		if _, err := keys.ParseTrustStore(in.stored[name], line); errors.Is(err, keys.ErrPassword) {
			_, err = keys.ParseTrustStore(in.stored[name], password)
			return err == nil
		}
	}
	return false
}

// checkAlias refuses what a BMPString cannot hold, or nobody could type.
func checkAlias(alias string) error {
	if strings.ContainsFunc(alias, func(r rune) bool { return r > 0xffff || unicode.IsControl(r) }) {
		return plan.Problemf(v1.ReasonInvalidSpec, "spec.outputs.pkcs12.alias: %q cannot be stored; remove its emoji and control characters", alias)
	}
	return nil
}

// writeTrustStore keeps the store, or removes it if there is no password.
//
// It opens the one that is there to see whether that is current: salts make new
// bytes differ every time, and a recorded hash of the password would give it away.
func writeTrustStore(password *string, data map[string][]byte) error {
	if password == nil {
		delete(data, managed.TrustStoreKey)
		return nil
	}
	roots, err := cert.ParseAll(data[managed.BundleKey])
	if err != nil {
		return err
	}
	stored, err := keys.ParseTrustStore(data[managed.TrustStoreKey], []byte(*password))
	// A store has no order, so another root's coming first is no reason to write it.
	if err == nil && slices.Equal(managed.Union(dependants.Fingerprints(stored)), managed.Union(dependants.Fingerprints(roots))) {
		return nil
	}
	store, err := formats.TrustStore(roots, *password)
	if err != nil {
		return err
	}
	data[managed.TrustStoreKey] = store
	return nil
}

// writeKeyStore is like [writeTrustStore]. A request whose key stays with the requester has no key
// store.
func writeKeyStore(password *string, held leaf, alias string, data map[string][]byte) error {
	if password == nil || held.key == nil {
		delete(data, managed.KeyStoreKey)
		return nil
	}
	chain, err := cert.ParseAll(data[managed.CertificateKey])
	if err != nil {
		return err
	}
	_, stored, err := keys.ParsePKCS12(data[managed.KeyStoreKey], []byte(*password))
	if err == nil && alias == held.Alias && slices.EqualFunc(stored, chain, (*x509.Certificate).Equal) {
		return nil
	}
	store, err := pkcs12.Modern2023.EncodeWithFriendlyName(alias, held.key, chain[0], chain[1:], *password)
	if err != nil {
		return err
	}
	data[managed.KeyStoreKey] = store
	return nil
}
