package authority

import (
	"crypto"
	"crypto/x509"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
)

// chooseImported is [chooseCertificate] for spec.import.
func chooseImported(in input, ring keyring.Keyring, namedKey crypto.Signer) (keyring.Keyring, choice, error) {
	var chosen choice
	chain, key, err := readImport(in, namedKey)
	if err != nil {
		return ring, chosen, err
	}
	if id := plan.KeyID(key.Public()); ring.RetiredKeys.Has(id) {
		return ring, chosen, plan.Problemf(v1.ReasonInvalidImport, "spec.import: %s; put a CA with another key in Secret %q", describeRetired(ring, id), in.ca.Spec.Import.SecretName)
	}
	inputs := managed.Digest(hierarchy.Import)
	ring, err = adopt(in, ring, namedKey, inputs, dn.Name{}, nil)
	if err != nil {
		return ring, chosen, err
	}
	g, err := newGeneration(in, ring, chain, key, inputs)
	if err != nil {
		return ring, chosen, err
	}

	sourceName, end := in.ca.Spec.Import.SecretName, plan.Timestamp(g.NotAfter())
	if !in.now.Before(g.NotAfter()) {
		return ring, chosen, plan.Problemf(v1.ReasonInvalidImport, "spec.import: the certificate in Secret %q, or one above it, expired at %s; put a current one there", sourceName, end)
	}
	if !in.report.IsAhead(issuer.RenewalTime(g.Certificate(), g.NotBefore(), in.timing.RenewBefore)) {
		in.report.Warn("spec.import: the certificate ends at %s and cannot be renewed from here; put its successor in Secret %q", end, sourceName)
	}
	ring, chosen.deferred = offer(in, ring, g, "the imported Secret changed")
	return ring, chosen, nil
}

// readImport returns the source's chain and key. With a named key, the
// source needs only certificates.
func readImport(in input, namedKey crypto.Signer) ([]*x509.Certificate, crypto.Signer, error) {
	spec := in.ca.Spec.Import
	sources := source.In(in.env, in.ca.Namespace)
	data, err := sources.Data("spec.import.secretName", source.KindSecret, spec.SecretName)
	if err != nil {
		return nil, nil, err
	}
	var password []byte
	if ref := spec.PasswordSecretRef; ref != nil {
		password, err = sources.Value("spec.import.passwordSecretRef", source.KindSecret, ref.Name, ref.Key)
		if err != nil {
			return nil, nil, err
		}
	}
	key, chain, err := parseImport(data, password, namedKey)
	if err != nil {
		return nil, nil, plan.Problemf(v1.ReasonInvalidImport, "spec.import: Secret %q: %v", spec.SecretName, err)
	}
	return chain, key, nil
}
