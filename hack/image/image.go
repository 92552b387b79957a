package main

import (
	"archive/tar"
	"bytes"
	"debug/buildinfo"
	"fmt"
	"io"
	"os"
	"time"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/types"
)

// A build is what the compiler recorded in a binary. An image takes its platform
// and its time from there, so that it depends on neither this machine nor the clock.
type build struct {
	os, architecture string
	// revision is empty, and time is the epoch, if it was built outside Git.
	revision string
	time     time.Time
}

func readBuild(binary string) (build, error) {
	info, err := buildinfo.ReadFile(binary)
	if err != nil {
		return build{}, err
	}
	settings := map[string]string{}
	for _, setting := range info.Settings {
		settings[setting.Key] = setting.Value
	}
	b := build{os: settings["GOOS"], architecture: settings["GOARCH"], revision: settings["vcs.revision"], time: time.Unix(0, 0).UTC()}
	if b.os != "linux" || settings["CGO_ENABLED"] != "0" {
		return build{}, fmt.Errorf("%s would not run in an image that has nothing else: build it with GOOS=linux and CGO_ENABLED=0", binary)
	}
	if settings["vcs.modified"] == "true" {
		b.revision += "-dirty"
	}
	if committed := settings["vcs.time"]; committed != "" {
		b.time, err = time.Parse(time.RFC3339, committed)
	}
	return b, err
}

// newImage has the files, user and command of the Dockerfile's last stage.
func newImage(binary, version string) (v1.Image, error) {
	b, err := readBuild(binary)
	if err != nil {
		return nil, err
	}
	layer, err := newLayer(b.time, file{binary, "certwright", 0o755}, file{"LICENSE", "LICENSE", 0o644})
	if err != nil {
		return nil, err
	}
	labels := map[string]string{
		"org.opencontainers.image.title":       "Certwright",
		"org.opencontainers.image.description": "A private certificate authority that lives in Kubernetes",
		"org.opencontainers.image.licenses":    "Apache-2.0",
		"org.opencontainers.image.version":     version,
	}
	if b.revision != "" {
		labels["org.opencontainers.image.revision"] = b.revision
		labels["org.opencontainers.image.created"] = b.time.Format(time.RFC3339)
	}
	base := mutate.ConfigMediaType(mutate.MediaType(empty.Image, types.OCIManifestSchema1), types.OCIConfigJSON)
	base, err = mutate.ConfigFile(base, &v1.ConfigFile{
		OS: b.os, Architecture: b.architecture, Created: v1.Time{Time: b.time}, RootFS: v1.RootFS{Type: "layers"},
		// The user is a number, so that the kubelet can enforce runAsNonRoot.
		Config: v1.Config{User: "65532:65532", Entrypoint: []string{"/certwright"}, Cmd: []string{"operator"}, Labels: labels},
	})
	if err != nil {
		return nil, err
	}
	return mutate.Append(base, mutate.Addendum{Layer: layer, History: v1.History{Created: v1.Time{Time: b.time}, CreatedBy: "make image"}})
}

type file struct {
	source, name string
	mode         int64
}

func newLayer(modified time.Time, files ...file) (v1.Layer, error) {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for _, f := range files {
		content, err := os.ReadFile(f.source)
		if err != nil {
			return nil, err
		}
		if err := w.WriteHeader(&tar.Header{Name: f.name, Mode: f.mode, Size: int64(len(content)), ModTime: modified}); err != nil {
			return nil, err
		}
		if _, err := w.Write(content); err != nil {
			return nil, err
		}
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(archive.Bytes())), nil }
	return tarball.LayerFromOpener(open, tarball.WithMediaType(types.OCILayer), tarball.WithCompressedCaching)
}

func newIndex(images []v1.Image) (v1.ImageIndex, error) {
	var index v1.ImageIndex = empty.Index
	for _, image := range images {
		config, err := image.ConfigFile()
		if err != nil {
			return nil, err
		}
		index = mutate.AppendManifests(index, mutate.IndexAddendum{Add: image, Descriptor: v1.Descriptor{Platform: config.Platform()}})
	}
	return index, nil
}
