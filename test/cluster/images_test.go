//go:build cluster && linux

package cluster

import (
	"archive/tar"
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"github.com/google/go-containerregistry/pkg/name"
	imagev1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	. "github.com/onsi/gomega"
)

const (
	// workloadImage has Debian's shell, nginx, PostgreSQL, Java, curl and OpenSSL, and
	// the programs in peer/ and once/.
	workloadImage = "certwright-workload:test"
	// manualsImage is what docs/install.md runs. A node that can pull nothing has
	// the workload's under that name.
	manualsImage = "busybox:stable"
)

func writeWorkloadImage(names ...string) {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	Expect(w.AddFS(os.DirFS("bin/debian/workload"))).To(Succeed())
	Expect(w.Close()).To(Succeed())
	open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(archive.Bytes())), nil }
	layer, err := tarball.LayerFromOpener(open, tarball.WithCompressedCaching)
	Expect(err).NotTo(HaveOccurred())

	image, err := mutate.ConfigFile(empty.Image, &imagev1.ConfigFile{
		OS: "linux", Architecture: runtime.GOARCH, RootFS: imagev1.RootFS{Type: "layers"},
		Config: imagev1.Config{User: "65532:65532", Cmd: []string{"sleep", "infinity"}, Env: []string{"PATH=/usr/sbin:/usr/bin:/bin"}},
	})
	Expect(err).NotTo(HaveOccurred())
	image, err = mutate.AppendLayers(image, layer)
	Expect(err).NotTo(HaveOccurred())

	tagged := map[name.Tag]imagev1.Image{}
	for _, text := range names {
		tag, err := name.NewTag(text)
		Expect(err).NotTo(HaveOccurred())
		tagged[tag] = image
	}
	Expect(tarball.MultiWriteToFile("bin/images/workload.tar", tagged)).To(Succeed())
}

func loadImages() {
	archives, err := filepath.Glob("bin/images/*.tar")
	Expect(err).NotTo(HaveOccurred())
	for _, archive := range archives {
		output(exec.Command("sh", "-c", *loadCommand+` "$0"`, archive))
	}
}
