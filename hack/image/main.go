// Image packs built commands into container images, with no container engine.
// It runs in a checkout, for `make image` and `make push`.
//
//	image -version VERSION -output FILE NAME BINARY
//	image -version VERSION -push NAME BINARY...
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "image:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	flags := flag.NewFlagSet("image", flag.ExitOnError)
	version := flags.String("version", "", "the version to put in the labels")
	output := flags.String("output", "", "write one binary's image to this `file`")
	push := flags.Bool("push", false, "publish an image for each binary, under the one name")
	if err := flags.Parse(args); err != nil {
		return err
	}
	toFile := *output != "" && !*push && flags.NArg() == 2
	toRegistry := *output == "" && *push && flags.NArg() >= 2
	if !toFile && !toRegistry {
		return errors.New("give -output FILE NAME BINARY, or -push NAME and a BINARY for each platform")
	}
	validation := name.WeakValidation
	if toRegistry {
		// Else a name without a registry would be published on a public one.
		validation = name.StrictValidation
	}
	tag, err := name.NewTag(flags.Arg(0), validation)
	if err != nil {
		return fmt.Errorf("%q is no name for an image: %w; write it as REGISTRY/REPOSITORY:TAG", flags.Arg(0), err)
	}

	var images []v1.Image
	for _, binary := range flags.Args()[1:] {
		image, err := newImage(binary, *version)
		if err != nil {
			return err
		}
		images = append(images, image)
	}
	if toRegistry {
		return publish(tag, images)
	}
	return save(*output, tag, images[0])
}

// save writes the format of `docker save`, which Podman, containerd and kind load too.
func save(path string, tag name.Tag, image v1.Image) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	if err := tarball.WriteToFile(path, tag, image); err != nil {
		return err
	}
	id, err := image.ConfigName()
	if err != nil {
		return err
	}
	fmt.Printf("Wrote %s to %s, with the ID %s.\n", tag, path, id)
	return nil
}

func publish(tag name.Tag, images []v1.Image) error {
	index, err := newIndex(images)
	if err != nil {
		return err
	}
	if err := remote.WriteIndex(tag, index, remote.WithAuthFromKeychain(authn.DefaultKeychain)); err != nil {
		return fmt.Errorf("pushing %s: %w; check that %s is the registry, and that you have logged in to it with docker or podman", tag, err, tag.RegistryStr())
	}
	digest, err := index.Digest()
	if err != nil {
		return err
	}
	fmt.Printf("Pushed %s@%s.\n", tag, digest)
	return nil
}
