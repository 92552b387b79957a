package mount_test

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/sync/errgroup"

	"certwright.io/certwright/pkg/mount"
	"certwright.io/certwright/test/rig/workload"
)

func TestPairAndRootsAreReloaded(t *testing.T) {
	for name, write := range layouts {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			old := newHierarchy().issue()
			next := newHierarchy().issue()
			expect(t, write(dir, old), "")
			files := must(mount.Open(dir))
			server, client := files.ServerConfig(), files.ClientConfig(host)
			meets := func(peer secret, want string) {
				t.Helper()
				expect(t, connect(server, open(t, peer).ClientConfig(host)), want)
				expect(t, connect(open(t, peer).ServerConfig(), client), want)
			}
			meets(old, "")
			meets(next, "unknown authority")
			expect(t, write(dir, next), "")
			meets(next, "")
			meets(old, "unknown authority")
		})
	}
}

func TestBadFilesLeaveTheLastGoodOnes(t *testing.T) {
	good, next := newHierarchy().issue(), newHierarchy().issue()
	cut := func(data []byte) []byte { return data[:len(data)-40] }
	for layout, write := range layouts {
		for name, c := range map[string]struct {
			file    string
			content []byte
			want    string
		}{
			"another key":       {"tls.key", good["tls.key"], "private key does not match"},
			"no key":            {"tls.key", nil, "tls.key"},
			"half a chain":      {"tls.crt", cut(next["tls.crt"]), "tls.crt: a PEM block is damaged"},
			"half of the roots": {"ca.crt", cut(slices.Concat(next["ca.crt"], good["ca.crt"])), "ca.crt: a PEM block is damaged"},
			"no roots":          {"ca.crt", nil, "ca.crt: it holds no PEM certificate"},
			"a bad root":        {"ca.crt", []byte("-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"), "ca.crt: certificate 1"},
		} {
			t.Run(layout+"/"+name, func(t *testing.T) {
				dir := t.TempDir()
				expect(t, write(dir, good), "")
				files := must(mount.Open(dir))

				expect(t, write(dir, with(next, c.file, c.content)), "")
				expect(t, connect(files.ServerConfig(), open(t, good).ClientConfig(host)), "")
				expect(t, files.Err(), c.want)
				_, err := mount.Open(dir)
				expect(t, err, c.want)

				expect(t, write(dir, next), "")
				expect(t, files.Err(), "")
				expect(t, connect(files.ServerConfig(), open(t, next).ClientConfig(host)), "")
			})
		}
	}
}

func TestFilesThatVanishAndReturn(t *testing.T) {
	s := newHierarchy().issue()
	dir := volume(t, s)
	files := must(mount.Open(dir))
	expect(t, os.RemoveAll(dir), "")
	expect(t, files.Err(), "no such file")
	expect(t, connect(files.ServerConfig(), files.ClientConfig(host)), "")
	expect(t, workload.WriteVolume(dir, s), "")
	expect(t, files.Err(), "")
}

// Each version's certificate chains only to its own roots, so a mixture shows.
func TestNoSnapshotStraddlesASwap(t *testing.T) {
	versions := []secret{newHierarchy().issue(), newHierarchy().issue(), newHierarchy().issue()}
	dir := volume(t, versions[0])
	server := must(mount.Open(dir)).ServerConfig()
	var group errgroup.Group
	done := make(chan struct{})
	for range 2 {
		group.Go(func() error {
			for {
				config := must(server.GetConfigForClient(&tls.ClientHelloInfo{}))
				intermediate := must(x509.ParseCertificate(config.Certificates[0].Certificate[1]))
				if _, err := intermediate.Verify(x509.VerifyOptions{Roots: config.ClientCAs}); err != nil {
					return err
				}
				select {
				case <-done:
					return nil
				default:
				}
			}
		})
	}
	var err error
	for i := 0; i < 1000 && err == nil; i++ {
		err = workload.WriteVolume(dir, versions[i%len(versions)])
	}
	close(done)
	expect(t, group.Wait(), "")
	expect(t, err, "")
}

func TestPodBundlesInSeparateVolumes(t *testing.T) {
	old, next := newHierarchy().issue(), newHierarchy().issue()
	bundle := func(s secret) secret { return secret{"bundle.pem": slices.Concat(s["tls.key"], s["tls.crt"])} }
	identity := volume(t, bundle(old))
	trust := volume(t, secret{"roots.pem": old["ca.crt"]})
	pod := must(mount.OpenFiles(mount.Files{Certificate: filepath.Join(identity, "bundle.pem"), Roots: filepath.Join(trust, "roots.pem")}))
	server := pod.ServerConfigForURIs(id)
	peer := open(t, next).ClientConfigForURIs(id)
	expect(t, connect(server, pod.ClientConfigForURIs(id)), "")

	expect(t, workload.WriteVolume(identity, bundle(next)), "")
	expect(t, connect(server, peer), "unknown authority")
	expect(t, workload.WriteVolume(trust, secret{"roots.pem": next["ca.crt"]}), "")
	expect(t, connect(server, peer), "")
}

func TestRootsIsACopy(t *testing.T) {
	files := open(t, newHierarchy().issue())
	other := newHierarchy()
	pool := files.Roots()
	pool.AddCert(other.root.Certificate)
	if pool.Equal(files.Roots()) {
		t.Error("adding to the pool changed what is trusted")
	}
}

func TestIncompleteFiles(t *testing.T) {
	_, err := mount.OpenFiles(mount.Files{Certificate: "tls.crt"})
	expect(t, err, "Files.Roots is empty")
	_, err = mount.OpenFiles(mount.Files{Key: "tls.key", Roots: "ca.crt"})
	expect(t, err, "Files.Key is set without Files.Certificate")
}

func BenchmarkCheckForChanges(b *testing.B) {
	for name, write := range layouts {
		b.Run(name, func(b *testing.B) {
			dir := b.TempDir()
			expect(b, write(dir, newHierarchy().issue()), "")
			files := must(mount.Open(dir))
			for b.Loop() {
				_ = files.Err()
			}
		})
	}
}
