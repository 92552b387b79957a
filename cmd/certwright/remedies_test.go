package main

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"certwright.io/certwright/test/rig/needs"
	"certwright.io/certwright/test/rig/openssltest"
)

var suggestion = regexp.MustCompile("`(openssl [^`]+)`")

// asBER leaves the length of a SEQUENCE of 256 bytes or more open.
func asBER(der string) string { return "\x30\x80" + der[4:] + "\x00\x00" }

// runSuggested runs the command of a message that has a word in it, and returns what that wrote.
func runSuggested(t *testing.T, message, word, input string) (command, output string) {
	t.Helper()
	suggested := suggestion.FindAllStringSubmatch(message, -1)
	i := slices.IndexFunc(suggested, func(match []string) bool { return strings.Fields(match[1])[1] == word })
	if i < 0 {
		t.Fatalf("no openssl %s in: %s", word, message)
	}
	dir, args := t.TempDir(), strings.Fields(suggested[i][1])[1:]
	if in := slices.Index(args, "-in"); in >= 0 {
		if err := os.WriteFile(filepath.Join(dir, args[in+1]), []byte(input), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	written := args[len(args)-1]
	if slices.Contains(args, "-aes256") { // A person is asked for these.
		args = append(args, "-passin", "pass:sesame", "-passout", "pass:sesame")
	}
	cmd := exec.CommandContext(t.Context(), needs.Program(t, "openssl"), args...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", suggested[i][1], err, out)
	}
	return suggested[i][1], content(t, dir, written)
}

func TestEverySuggestedCommandWorks(t *testing.T) {
	root, key := opensslRoot(t, caExtensions, 1)
	want := inspected(t, content(t, key))[0].KeyID
	password := "--password-file=" + openssltest.File(t, "sesame")
	encrypted := func(options string) string {
		return openssltest.Run(t, strings.Fields("pkcs8 -topk8 -provider legacy -provider default -passout pass:sesame -in "+key+" "+options)...)
	}
	store := func(options string) string {
		return openssltest.Run(t, strings.Fields("pkcs12 -export -passout pass:sesame -in "+root+" -inkey "+key+" "+options)...)
	}
	bundle := openssltest.Run(t, "crl2pkcs7", "-nocrl", "-certfile", root, "-outform", "DER")

	var tried []string
	for _, c := range []struct{ input, refusal, command string }{
		{encrypted("-v1 PBE-MD5-DES"), "PBES1", "pkey"},
		{encrypted("-v1 PBE-SHA1-RC4-128"), "RC4", "pkey"},
		{encrypted("-v2 camellia-128-cbc"), "Camellia", "pkey"},
		{openssltest.Run(t, "ec", "-in", key, "-aria128", "-passout", "pass:sesame"), "ARIA", "pkey"},
		{openssltest.Run(t, "ec", "-in", key, "-param_enc", "explicit"), "does not name its curve", "ec"},
		{store("-legacy -keypbe PBE-SHA1-RC4-128"), "RC4", "pkcs12"},
		{store("-macalg sha384"), "MAC", "pkcs12"},
		{asBER(store("")), "BER", "pkcs12"},
		{asBER(bundle), "BER", "cms"},
		{openssltest.Run(t, "cms", "-sign", "-stream", "-outform", "PEM", "-in", root, "-signer", root, "-inkey", key), "BER", "cms"},
		{encrypted("-v2 id-aes128-wrap-pad"), "key wrap", "pkey"},
		{asBER(openssltest.Run(t, "x509", "-in", root, "-outform", "DER")), "BER", "x509"},
	} {
		refused := certwright(t, c.input, "inspect", "-", password)
		refused.expect(t, exitTrouble, c.refusal)
		if strings.Contains(refused.stderr, "malformed") {
			t.Errorf("OpenSSL reads it: %s", refused.stderr)
		}
		command, converted := runSuggested(t, refused.stderr, c.command, c.input)
		if got := inspected(t, converted, password)[0].KeyID; got != want {
			t.Errorf("%s gives the key %q, want %q", command, got, want)
		}
		tried = append(tried, command)
	}

	custom := func(value string) result {
		return pki(t.TempDir()).issue(t, authority("extensions: {custom: [{oid: 1.2.3, value: "+value+"}]}"))
	}
	command, value := runSuggested(t, custom("dGV4dA==").expect(t, exitNo), "asn1parse", "")
	custom(strings.TrimPrefix(withCSR(value), "csr: ")).expect(t, exitOK)
	tried = append(tried, command)

	for _, start := range suggestionsInSource(t) {
		if !slices.ContainsFunc(tried, func(command string) bool { return strings.HasPrefix(command, start) }) {
			t.Errorf("no case runs `%s`", start)
		}
	}
}

// suggestionsInSource returns how each one starts, up to any variable.
func suggestionsInSource(t *testing.T) (starts []string) {
	start := regexp.MustCompile("`(openssl [^`\"]+)")
	for _, dir := range []string{".", "../../controllers", "../../internal", "../../pkg"} {
		err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
			if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
				for _, match := range start.FindAllStringSubmatch(content(t, path), -1) {
					starts = append(starts, match[1])
				}
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return starts
}
