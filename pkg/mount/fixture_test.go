package mount_test

import (
	"crypto"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"maps"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/mount"
	"certwright.io/certwright/test/rig/workload"
)

const (
	host = "web.test"
	id   = "spiffe://acme.test/web"
)

type secret = map[string][]byte

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A signed is a certificate and its key, made by the standard library alone.
type signed struct {
	*x509.Certificate
	key crypto.Signer
}

func sign(template *x509.Certificate, parent signed) signed {
	s := signed{template, must(keys.Generate(keys.ECDSAP256))}
	if parent.key == nil {
		parent = s
	}
	if template.NotAfter.IsZero() {
		template.NotAfter = time.Now().Add(time.Hour)
	}
	s.Certificate = must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, parent.Certificate, s.key.Public(), parent.key))))
	return s
}

type hierarchy struct{ root, intermediate signed }

func newHierarchy() hierarchy {
	ca := func(name string) *x509.Certificate {
		return &x509.Certificate{Subject: pkix.Name{CommonName: name}, IsCA: true, BasicConstraintsValid: true}
	}
	root := sign(ca("root"), signed{})
	return hierarchy{root, sign(ca("services"), root)}
}

// issue returns a Secret for host, 127.0.0.1 and id, unless edits say otherwise.
func (h hierarchy) issue(edits ...func(*x509.Certificate)) secret {
	template := &x509.Certificate{DNSNames: []string{host}, IPAddresses: []net.IP{{127, 0, 0, 1}}, URIs: []*url.URL{must(url.Parse(id))}}
	for _, edit := range edits {
		edit(template)
	}
	leaf := sign(template, h.intermediate)
	return secret{
		"tls.crt": cert.PEM(leaf.Certificate, h.intermediate.Certificate),
		"tls.key": must(keys.PrivatePEM(leaf.key, keys.PKCS8)),
		"ca.crt":  cert.PEM(h.root.Certificate),
	}
}

func with(s secret, name string, content []byte) secret {
	s = maps.Clone(s)
	s[name] = content
	return s
}

// layouts are the two ways in which a directory gets its files.
var layouts = map[string]func(dir string, s secret) error{
	"kubelet": workload.WriteVolume,
	"plain": func(dir string, s secret) (err error) {
		for name, content := range s {
			err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), content, 0o600))
		}
		return err
	},
}

func volume(t testing.TB, s secret) string {
	dir := t.TempDir()
	expect(t, workload.WriteVolume(dir, s), "")
	return dir
}

func open(t testing.TB, s secret) *mount.TLS { return must(mount.Open(volume(t, s))) }

func connect(server, client *tls.Config) error {
	_, _, err := workload.Handshake(server, client)
	return err
}

// expect wants an error that contains the text, or none if that is empty.
func expect(t testing.TB, err error, text string) {
	t.Helper()
	if (err == nil) != (text == "") || err != nil && !strings.Contains(err.Error(), text) {
		t.Fatalf("got error %v, want %q", err, text)
	}
}
