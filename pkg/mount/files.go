package mount

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"path/filepath"
)

// TLS is a set of trusted roots, usually with a certificate and its key, that
// follows its files. It does not check revocation.
type TLS struct{ files *follower[credentials] }

type credentials struct {
	roots *x509.CertPool
	// pair is nil for a workload that only verifies.
	pair *tls.Certificate
}

// Files names PEM files that are not laid out as in one Secret.
type Files struct {
	// Certificate holds the workload's certificate, then any intermediates.
	// Leave it empty to verify servers without presenting a certificate.
	Certificate string
	// Key holds the private key. Leave it empty if that is in Certificate, as
	// in a pod's credential bundle.
	Key string
	// Roots holds the certificates to trust, such as a trust copy's ca.crt or a
	// projected ClusterTrustBundle. The system's roots are never trusted.
	Roots string
}

// Open follows tls.crt, tls.key and ca.crt in a directory: a mounted Secret, or
// a folder that `certwright issue` wrote. It fails if they cannot be used now.
func Open(dir string) (*TLS, error) {
	return OpenFiles(Files{
		Certificate: filepath.Join(dir, "tls.crt"),
		Key:         filepath.Join(dir, "tls.key"),
		Roots:       filepath.Join(dir, "ca.crt"),
	})
}

// OpenFiles is [Open] for files anywhere.
func OpenFiles(f Files) (*TLS, error) {
	paths := []string{f.Roots}
	switch {
	case f.Roots == "":
		return nil, errors.New("Files.Roots is empty; name the file of certificates to trust, such as ca.crt")
	case f.Certificate != "":
		f.Key = cmp.Or(f.Key, f.Certificate)
		paths = append(paths, f.Certificate, f.Key)
	case f.Key != "":
		return nil, errors.New("Files.Key is set without Files.Certificate; name the certificate too")
	}
	files, err := follow(f.parse, paths...)
	if err != nil {
		return nil, err
	}
	return &TLS{files}, nil
}

// Err returns why the files as they are now cannot be used, or nil. Until they
// can, the last good ones stay in force, and a rotation leaves them behind.
func (t *TLS) Err() error { return t.files.current().err }

// Roots returns the roots that are trusted now. The pool is a copy, which does
// not follow the files: call Roots for each verification.
func (t *TLS) Roots() *x509.CertPool { return t.files.current().value.roots.Clone() }

func (f Files) parse(contents [][]byte) (c credentials, err error) {
	roots, err := parseCertificates(contents[0])
	if err != nil {
		return c, fmt.Errorf("%s: %w", f.Roots, err)
	}
	c.roots = x509.NewCertPool()
	for _, root := range roots {
		c.roots.AddCert(root)
	}
	if f.Certificate == "" {
		return c, nil
	}
	if _, err := parseCertificates(contents[1]); err != nil {
		return c, fmt.Errorf("%s: %w", f.Certificate, err)
	}
	pair, err := tls.X509KeyPair(contents[1], contents[2])
	if err != nil {
		return c, fmt.Errorf("%s with the key in %s: %w", f.Certificate, f.Key, err)
	}
	c.pair = &pair
	return c, nil
}

// parseCertificates refuses a damaged block. The standard library skips one,
// so a half-written file would pass for a shorter chain or fewer roots.
func parseCertificates(data []byte) (all []*x509.Certificate, _ error) {
	begun := bytes.Count(data, []byte("-----BEGIN"))
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		begun--
		if block.Type != "CERTIFICATE" {
			continue
		}
		c, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("certificate %d: %w", len(all)+1, err)
		}
		all = append(all, c)
	}
	switch {
	case begun != 0:
		return nil, errors.New("a PEM block is damaged or cut short")
	case len(all) == 0:
		return nil, errors.New("it holds no PEM certificate")
	}
	return all, nil
}
