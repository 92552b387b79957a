package formats

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/crypto/x509roots/fallback/bundle"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/cert"
)

// A layout says which files a trust copy has besides ca.crt and ca.crl.
type layout struct {
	pkcs12, publicRoots bool
	names               Names
}

// TrustCopy returns the files that an authority's spec asks for, given ca.crt and
// perhaps ca.crl. Its error starts with a path below spec.
func TrustCopy(spec *v1.CertificateAuthoritySpec, base map[string][]byte) (map[string][]byte, error) {
	trust := spec.Trust
	if trust == nil || !trust.PKCS12 && !trust.PublicRoots && trust.Files == nil {
		return base, nil
	}
	if trust.ConfigMapName == "" && trust.SecretName == "" {
		return nil, errors.New("trust: a ClusterTrustBundle has no place for files, pkcs12 or publicRoots; set configMapName or secretName too")
	}
	l := layout{pkcs12: trust.PKCS12, publicRoots: trust.PublicRoots, names: NamesOf(trust.Files)}
	if err := l.names.Check(l.available(spec.Revocation != nil)); err != nil {
		return nil, fmt.Errorf("trust.%w", err)
	}
	files, err := l.render(base)
	if err != nil {
		return nil, fmt.Errorf("trust.pkcs12: %w", err)
	}
	if err := CheckSize(files); err != nil {
		return nil, fmt.Errorf("trust: %w; remove some of files, pkcs12 and publicRoots", err)
	}
	return files, nil
}

// TrustCopyLike returns a trust copy's files when [TrustCopy] has refused the spec. An
// existing copy keeps the files that it holds, and they go on following ca.crt, so that a
// bad edit cannot strand the copy in a rotation. A new copy gets no additional names.
func TrustCopyLike(trust *v1.Trust, held, base map[string][]byte) map[string][]byte {
	l := layout{pkcs12: len(held[managed.TrustStoreKey]) > 0, publicRoots: len(held[managed.PublicBundleKey]) > 0, names: Names{}}
	if len(held) == 0 {
		l.pkcs12, l.publicRoots = trust.PKCS12, trust.PublicRoots
	}
	for name, content := range held {
		for _, file := range l.available(true) {
			if !managed.IsReserved(name) && len(content) > 0 && bytes.Equal(content, held[file]) {
				l.names[name] = file
			}
		}
	}
	files, err := l.render(base)
	if err != nil {
		return nil
	}
	return files
}

func (l layout) available(hasCRLs bool) []string {
	files := []string{managed.BundleKey}
	if hasCRLs {
		files = append(files, managed.CRLKey)
	}
	if l.publicRoots {
		files = append(files, managed.PublicBundleKey)
	}
	if l.pkcs12 {
		files = append(files, managed.TrustStoreKey)
	}
	return files
}

func (l layout) render(base map[string][]byte) (map[string][]byte, error) {
	files := maps.Clone(base)
	roots, _ := cert.ParseAll(base[managed.BundleKey]) // The trust bundle is empty if its only root was stolen.
	if l.publicRoots {
		roots = withPublicRoots(roots)
		files[managed.PublicBundleKey] = cert.PEM(roots...)
	}
	if l.pkcs12 {
		store, err := openTrustStore(roots)
		if err != nil {
			return nil, err
		}
		files[managed.TrustStoreKey] = store
	}
	l.names.Write(files)
	return files, nil
}

// withPublicRoots adds Mozilla's roots for TLS servers. It leaves out a root that Mozilla
// trusts only up to some date, because neither PEM nor PKCS#12 can express that.
func withPublicRoots(own []*x509.Certificate) []*x509.Certificate {
	all := slices.Clone(own)
	for root := range bundle.Roots() {
		// The public roots are only written out, so they need not be parsed.
		public := &x509.Certificate{Raw: root.Certificate}
		if root.Constraint == nil && !slices.ContainsFunc(own, public.Equal) {
			all = append(all, public)
		}
	}
	return all
}
