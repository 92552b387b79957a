package authority

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/certrules"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/vet"
	"certwright.io/certwright/pkg/cert"
)

// maxAdditionalSize bounds the DER of the roots that are read, all of which go
// into every Secret below.
const maxAdditionalSize = 64 << 10

// readAdditionalRoots reads the entries of spec.additionalRoots, but for other
// authorities, which [signing.Relatives] follows. A source that fails keeps its
// last good roots, since dropping them would fail handshakes.
func readAdditionalRoots(in input, ring keyring.Keyring) keyring.Keyring {
	for _, id := range in.relatives.Removed(ring) {
		ring = ring.WithAdditional(id, nil)
	}
	size := 0
	for i, entry := range in.relatives.Sources() {
		field := fmt.Sprintf("spec.additionalRoots[%d]", i)
		roots, err := readRoots(in, field, entry)
		if err == nil && size+sizeOf(roots) > maxAdditionalSize {
			err = plan.Problemf(v1.ReasonInvalidSpec, "%s: with its %d roots, there would be more than %d KiB of them; list only those that peers use", field, len(roots), maxAdditionalSize>>10)
		}
		switch {
		case err != nil:
			roots = lastGoodRoots(in, ring, entry)
			in.report.Warn("%v; meanwhile it keeps its last good roots (%d)", err, len(roots))
		case entry.AuthorityRef != nil:
			continue
		}
		size += sizeOf(roots)
		ring = ring.WithAdditional(entry.ID, roots)
		warnOfRefused(in, ring, field, entry)
		warnOfUnfit(in, field, roots)
	}
	return ring
}

// lastGoodRoots returns the roots that the keyring has of an entry. It leaves out a root that the
// status had dropped, and that a restored Secret has brought back.
func lastGoodRoots(in input, ring keyring.Keyring, entry signing.RootSource) []*x509.Certificate {
	trusted := in.ca.Status.TrustedRoots
	return slices.DeleteFunc(slices.Clone(ring.AdditionalFrom(entry.ID)), func(root *x509.Certificate) bool {
		return len(trusted) > 0 && !slices.Contains(trusted, cert.Fingerprint(root))
	})
}

func warnOfRefused(in input, ring keyring.Keyring, field string, entry signing.RootSource) {
	for _, root := range ring.AdditionalFrom(entry.ID) {
		id := plan.KeyID(root.PublicKey)
		switch {
		case entry.AuthorityRef != nil, !in.relatives.Refuses(ring, entry, root):
		case in.relatives.IsStolen(ring, root):
			in.report.Warn("%s: root %s is left out, since its key %s was stolen; take it out of the source", field, cert.Subject(root), id)
		default:
			in.report.Warn("%s: root %s is left out, since its key %s has retired; take it out of the source or, to keep it, give it as pem", field, cert.Subject(root), id)
		}
	}
}

// warnOfUnfit warns of a root that has expired, or that some clients refuse. It names only the
// first, since a source may have a hundred.
func warnOfUnfit(in input, field string, roots []*x509.Certificate) {
	for _, root := range roots {
		chain := []*x509.Certificate{root}
		if !in.now.Before(root.NotAfter) {
			in.report.Warn("%s: root %s expired at %s; take it out of the source", field, cert.Subject(root), plan.Timestamp(root.NotAfter))
			return
		}
		if findings := vet.Chain(chain); len(findings) > 0 {
			in.report.Warn("%s: %s", field, findings[0].Describe(chain))
			return
		}
	}
}

// readRoots returns the roots of an entry, or none if the entry names an authority.
func readRoots(in input, field string, entry signing.RootSource) ([]*x509.Certificate, error) {
	if ref := entry.AuthorityRef; ref != nil {
		name := hierarchy.TrustedName(in.ca.Namespace, ref)
		switch {
		case entry.Authority == nil:
			return nil, plan.Problemf(v1.ReasonSourceNotFound, "%s.authorityRef: there is no CertificateAuthority %q in namespace %s; create it, or correct the reference", field, name.Name, name.Namespace)
		case !entry.Authority.HasCertificate():
			return nil, plan.Problemf(v1.ReasonSourceNotFound, "%s.authorityRef: authority %s has no usable certificate; see its status", field, name)
		case !entry.Authority.Admits(in.ca.Namespace, in.env):
			in.report.Warn("%s.authorityRef: authority %s is followed, but its rotations do not wait for namespace %s; ask its owner to admit that in its policy or its trust selector", field, name, in.ca.Namespace)
		}
		return nil, nil
	}

	data := []byte(entry.PEM)
	if kind, ref := rootsReference(entry.AdditionalRoot); ref != nil {
		var err error
		data, err = source.In(in.env, in.ca.Namespace).Value(field, kind, ref.Name, cmp.Or(ref.Key, managed.BundleKey))
		if err != nil {
			return nil, err
		}
	}
	return parseRoots(in, field, data)
}

func parseRoots(in input, field string, data []byte) ([]*x509.Certificate, error) {
	all, err := cert.ParseAll(data)
	if err != nil {
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "%s: %v; supply only roots that \"certwright inspect\" can read", field, err)
	}
	var roots, others []*x509.Certificate
	for _, c := range all {
		if certrules.IsCA(c) && cert.IsRoot(c) {
			roots = append(roots, c)
		} else {
			others = append(others, c)
		}
	}
	switch {
	case len(roots) == 0:
		return nil, plan.Problemf(v1.ReasonInvalidSpec, "%s: %s is not a self-signed CA, and most clients trust nothing else; supply the root above it", field, cert.Subject(others[0]))
	case len(others) > 0:
		in.report.Warn("%s: %s is left out, since it is not a self-signed CA; supply only roots", field, cert.Subject(others[0]))
	}
	return keyring.SortRoots(roots), nil
}

// rootsReference returns the Secret or ConfigMap that an entry names, or nil.
func rootsReference(entry v1.AdditionalRoot) (kind string, _ *v1.RootsReference) {
	if entry.ConfigMapRef != nil {
		return source.KindConfigMap, entry.ConfigMapRef
	}
	return source.KindSecret, entry.SecretRef
}

func sizeOf(roots []*x509.Certificate) int {
	size := 0
	for _, root := range roots {
		size += len(root.Raw)
	}
	return size
}
