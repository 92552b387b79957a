// Package testinput supplies tests with inputs that are not written in them:
// files from other tools, and repeatable random values.
package testinput

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"pgregory.net/rapid"
)

// Corpus returns a file from the folder of real-world inputs that the variable
// CERTWRIGHT_CORPUS names, and skips the test if there is no such variable.
func Corpus(t testing.TB, name string) []byte {
	t.Helper()
	dir := os.Getenv("CERTWRIGHT_CORPUS")
	if dir == "" {
		t.Skip("CERTWRIGHT_CORPUS is not set")
	}
	data, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// Property is [rapid.Check] with the same cases on every run, unless the flag
// -rapid.seed asks for others.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("5280"); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, property)
}
