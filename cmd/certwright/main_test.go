package main

import (
	"bytes"
	"context"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

type result struct {
	code           int
	stdout, stderr string
}

// certwright runs the program with the given standard input.
func certwright(t *testing.T, input string, args ...string) result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	root := newRootCommand()
	root.SetArgs(args)
	root.SetIn(strings.NewReader(input))
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	code := execute(t.Context(), root)
	return result{code, stdout.String(), stderr.String()}
}

// expect checks the exit code and that each text was printed, and returns standard output.
func (r result) expect(t *testing.T, code int, texts ...string) string {
	t.Helper()
	if r.code != code {
		t.Fatalf("exit code %d, want %d\n%s%s", r.code, code, r.stdout, r.stderr)
	}
	contains(t, r.stdout+r.stderr, texts...)
	return r.stdout
}

func contains(t *testing.T, output string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(output, text) {
			t.Errorf("no %q in:\n%s", text, output)
		}
	}
}

func content(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestMistakesGetOneLineOnStandardError(t *testing.T) {
	for line, want := range map[string]string{
		"issue":                             "--out DIR",
		"issue --bogus":                     "certwright issue --help",
		"issue -f absent.yaml --out unused": "absent.yaml",
		"issue -f - - --out unused":         "only once",
		"issue -f - --out unused":           "nothing to issue",
		"inspect -":                         "the input is empty",
		"inspect -o yaml -":                 "text or json",
		"csr":                               "--key is needed",
		"csr --dns 10.0.0.1":                "--ip",
		"csr --hash sha3":                   "sha256",
		"csr --extension keyUsage=fly":      "digitalSignature",
		"csr --key pkcs11:object=a":         "--pin-file",
		"csr --key unused --generate DSA":   "--generate: \"DSA\"",
		"hmac verfy":                        "sign or verify",
		"hmac sign --key -":                 "not empty",
		"hmac verify --key -":               "--mac",
	} {
		r := certwright(t, "", strings.Fields(line)...)
		if r.code != exitTrouble || r.stdout != "" || strings.Count(r.stderr, "\n") != 1 || !strings.Contains(r.stderr, want) {
			t.Errorf("%s: got %+v, want one line with %q", line, r, want)
		}
	}
}

func TestInterruptEndsAWaitForInput(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	terminal, keyboard := io.Pipe()
	defer keyboard.Close()
	go func() {
		_, _ = keyboard.Write([]byte("-"))
		cancel()
	}()
	root := newRootCommand()
	root.SetArgs([]string{"inspect", "-"})
	root.SetIn(terminal)
	root.SetErr(io.Discard)
	if code := execute(ctx, root); code != exitTrouble {
		t.Errorf("exit code %d", code)
	}
}

func TestVersionAndCompletion(t *testing.T) {
	certwright(t, "", "version").expect(t, exitOK, "certwright ", "PKCS#11")
	certwright(t, "", "completion", "bash").expect(t, exitOK, "__start_certwright")
	certwright(t, "", "__complete", "csr", "--generate", "").expect(t, exitOK, "Ed448")
}

func TestDocsNameEveryCommandAndFlag(t *testing.T) {
	sections := map[string]string{}
	for _, section := range regexp.MustCompile(`(?m)^#+ `).Split(content(t, "../../docs/commands.md"), -1) {
		title, body, _ := strings.Cut(section, "\n")
		sections[title] = body
	}
	var check func(*cobra.Command)
	check = func(parent *cobra.Command) {
		for _, cmd := range parent.Commands() {
			section, ok := sections[cmd.CommandPath()]
			if !ok {
				t.Errorf("docs/commands.md has no section %q", cmd.CommandPath())
			}
			cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
				if !flag.Hidden && !strings.Contains(section, "`--"+flag.Name+"`") {
					t.Errorf("docs/commands.md: section %q lacks --%s", cmd.CommandPath(), flag.Name)
				}
			})
			check(cmd)
		}
	}
	check(newRootCommand())
}
