package main

import (
	"archive/tar"
	"bytes"
	"debug/elf"
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/registry"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	. "github.com/onsi/gomega"

	"certwright.io/certwright/test/rig/needs"
)

const committed = "2026-03-04T05:06:07Z"

// checkout changes to a new repository that has a licence and a program.
func checkout(t *testing.T) (revision string) {
	g := NewWithT(t)
	needs.Program(t, "git")
	dir := t.TempDir()
	g.Expect(os.CopyFS(dir, os.DirFS("testdata/hello"))).To(Succeed())
	t.Chdir(dir)
	g.Expect(os.WriteFile("LICENSE", []byte("terms"), 0o600)).To(Succeed())
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)
	t.Setenv("GIT_COMMITTER_DATE", committed)
	t.Setenv("DOCKER_CONFIG", t.TempDir())
	return shell(t, "go mod init hello && git init -q && git add . && git -c user.name=test -c user.email= commit -qm first && git rev-parse HEAD")
}

func shell(t *testing.T, script string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command("sh", "-c", script)
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	NewWithT(t).Expect(err).NotTo(HaveOccurred(), stderr.String())
	return strings.TrimSpace(string(output))
}

func compile(t *testing.T, goos, goarch string) string {
	binary := filepath.Join(t.TempDir(), "hello")
	t.Setenv("BINARY", binary)
	shell(t, "CGO_ENABLED=0 GOOS="+goos+" GOARCH="+goarch+` go build -trimpath -buildvcs=true -o "$BINARY" .`)
	return binary
}

type entry struct {
	Mode, UID int
	Content   []byte
}

func filesOf(g Gomega, image v1.Image) map[string]entry {
	files := map[string]entry{}
	archive := tar.NewReader(mutate.Extract(image))
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return files
		}
		g.Expect(err).NotTo(HaveOccurred())
		content, err := io.ReadAll(archive)
		g.Expect(err).NotTo(HaveOccurred())
		files[header.Name] = entry{int(header.Mode), header.Uid, content}
	}
}

func saved(t *testing.T, binary string) string {
	path := filepath.Join(t.TempDir(), "new", "image.tar")
	NewWithT(t).Expect(run([]string{"-version", "1.2.3", "-output", path, "certwright:1.2.3", binary})).To(Succeed())
	return path
}

func configOf(g Gomega, image v1.Image) *v1.ConfigFile {
	config, err := image.ConfigFile()
	g.Expect(err).NotTo(HaveOccurred())
	return config
}

func TestArchive(t *testing.T) {
	g := NewWithT(t)
	revision := checkout(t)
	binary := compile(t, "linux", "amd64")
	image, err := tarball.ImageFromPath(saved(t, binary), new(name.MustParseReference("certwright:1.2.3").(name.Tag)))
	g.Expect(err).NotTo(HaveOccurred())

	program, err := os.ReadFile(binary)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(filesOf(g, image)).To(Equal(map[string]entry{"certwright": {0o755, 0, program}, "LICENSE": {0o644, 0, []byte("terms")}}))
	g.Expect(configOf(g, image).Config).To(And(
		HaveField("User", "65532:65532"),
		HaveField("Labels", And(
			HaveKeyWithValue("org.opencontainers.image.version", "1.2.3"),
			HaveKeyWithValue("org.opencontainers.image.revision", revision),
			HaveKeyWithValue("org.opencontainers.image.created", committed),
		)),
	))

	g.Expect(os.WriteFile("LICENSE", []byte("edited"), 0o600)).To(Succeed())
	image, err = tarball.ImageFromPath(saved(t, compile(t, "linux", "amd64")), nil)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(configOf(g, image).Config.Labels).To(HaveKeyWithValue("org.opencontainers.image.revision", revision+"-dirty"))
}

func TestAnotherCloneGivesTheSameBytes(t *testing.T) {
	g := NewWithT(t)
	checkout(t)
	first := saved(t, compile(t, "linux", "amd64"))

	t.Setenv("CLONE", t.TempDir())
	shell(t, `umask 022 && git clone -q . "$CLONE"`)
	t.Chdir(os.Getenv("CLONE"))
	binary := compile(t, "linux", "amd64")
	for _, path := range []string{binary, "LICENSE"} {
		g.Expect(os.Chtimes(path, time.Time{}, time.Now().Add(time.Hour))).To(Succeed())
	}
	second := saved(t, binary)
	g.Expect(exec.Command("cmp", first, second).Run()).To(Succeed())

	image, err := tarball.ImageFromPath(second, nil)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(configOf(g, image).Created.Format(time.RFC3339)).To(Equal(committed))
}

func TestPush(t *testing.T) {
	g := NewWithT(t)
	checkout(t)
	open := registry.New(registry.Logger(log.New(io.Discard, "", 0)))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); r.Method != http.MethodGet && password != "secret" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		open.ServeHTTP(w, r)
	}))
	defer server.Close()
	host := server.Listener.Addr().String()
	target := host + "/acme/certwright:1"
	push := []string{"-version", "1", "-push", target, compile(t, "linux", "amd64"), compile(t, "linux", "arm64")}

	g.Expect(run(push)).To(MatchError(ContainSubstring(host + " is the registry, and that you have logged in")))
	login := `{"auths": {"` + host + `": {"username": "ci", "password": "secret"}}}`
	g.Expect(os.WriteFile(filepath.Join(os.Getenv("DOCKER_CONFIG"), "config.json"), []byte(login), 0o600)).To(Succeed())
	g.Expect(run(push)).To(Succeed())

	tag, err := name.NewTag(target)
	g.Expect(err).NotTo(HaveOccurred())
	for architecture, machine := range map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64} {
		image, err := remote.Image(tag, remote.WithPlatform(v1.Platform{OS: "linux", Architecture: architecture}))
		g.Expect(err).NotTo(HaveOccurred())
		g.Expect(configOf(g, image).Architecture).To(Equal(architecture))
		g.Expect(elf.NewFile(bytes.NewReader(filesOf(g, image)["certwright"].Content))).To(HaveField("Machine", machine))
	}
}

func TestRefusals(t *testing.T) {
	g := NewWithT(t)
	checkout(t)
	binary := compile(t, "linux", "amd64")
	g.Expect(run([]string{"-output", "image.tar", "Acme/Certwright", binary})).To(MatchError(ContainSubstring("write it as REGISTRY/REPOSITORY:TAG")))
	g.Expect(run([]string{"-output", "image.tar", "certwright", binary, binary})).To(MatchError(HavePrefix("give -output")))
	g.Expect(run([]string{"-output", "image.tar", "certwright", compile(t, "darwin", "arm64")})).To(MatchError(ContainSubstring("GOOS=linux")))
	g.Expect(run([]string{"-push", "acme/certwright:1", "absent"})).To(MatchError(ContainSubstring("write it as REGISTRY/REPOSITORY:TAG")))
	g.Expect("image.tar").NotTo(BeAnExistingFile())
}
