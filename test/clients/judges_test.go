package clients

import (
	"bufio"
	"cmp"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"certwright.io/certwright/internal/vet"
	"certwright.io/certwright/test/rig/needs"
)

// A use is what a client would want a request's folder for.
type use struct {
	folder string
	// chain is the leaf and each one above it.
	chain []*x509.Certificate
	// purpose is server, client or timestamp, and host is empty if none is checked.
	purpose, host string
}

// A judge returns why it refuses, or "".
type judge func(use) string

func startJudges(t *testing.T) map[vet.Client]judge {
	openssl, certtool := needs.Program(t, "openssl"), needs.Program(t, "certtool")
	java := startJava(t)
	return map[vet.Client]judge{
		vet.Go:            askGo,
		vet.OpenSSL:       askOpenSSL(t, openssl, "-auth_level", "0"),
		vet.StrictOpenSSL: askOpenSSL(t, openssl, "-auth_level", "0", "-x509_strict"),
		vet.Level2OpenSSL: askOpenSSL(t, openssl, "-auth_level", "2"),
		vet.GnuTLS:        askGnuTLS(t, certtool),
		vet.Java:          java,
		vet.JavaWithRoot:  func(u use) string { return cmp.Or(java(u), java(use{folder: u.folder, purpose: "constraints"})) },
	}
}

func askGo(u use) string {
	usages := map[string]x509.ExtKeyUsage{"server": x509.ExtKeyUsageServerAuth, "client": x509.ExtKeyUsageClientAuth, "timestamp": x509.ExtKeyUsageTimeStamping}
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), DNSName: u.host, KeyUsages: []x509.ExtKeyUsage{usages[u.purpose]}}
	options.Roots.AddCert(u.chain[len(u.chain)-1])
	for _, c := range u.chain[:len(u.chain)-1] {
		options.Intermediates.AddCert(c)
	}
	if _, err := u.chain[0].Verify(options); err != nil {
		return err.Error()
	}
	switch u.chain[0].PublicKey.(type) {
	case *rsa.PublicKey, *ecdsa.PublicKey, ed25519.PublicKey:
		return ""
	}
	return "crypto/tls takes no such key"
}

func askOpenSSL(t *testing.T, program string, options ...string) judge {
	purposes := map[string]string{"server": "sslserver", "client": "sslclient", "timestamp": "timestampsign"}
	return func(u use) string {
		args := slices.Concat([]string{"verify", "-purpose", purposes[u.purpose], "-trusted", "ca.crt", "-untrusted", "tls.crt"}, options)
		if u.host != "" {
			args = append(args, "-verify_hostname", u.host)
		}
		return verdict(t, u, "tls.crt: OK", "verification failed", program, append(args, "tls.crt"))
	}
}

func askGnuTLS(t *testing.T, program string) judge {
	purposes := map[string]string{"server": "1.3.6.1.5.5.7.3.1", "client": "1.3.6.1.5.5.7.3.2", "timestamp": "1.3.6.1.5.5.7.3.8"}
	return func(u use) string {
		args := []string{"--verify", "--load-ca-certificate", "ca.crt", "--infile", "tls.crt", "--verify-purpose", purposes[u.purpose]}
		if u.host != "" {
			args = append(args, "--verify-hostname", u.host)
		}
		return verdict(t, u, "Chain verification output: Verified", "Chain verification output: Not verified|requested data were not available", program, args)
	}
}

// verdict fails the test if a program says neither yes nor no.
func verdict(t *testing.T, u use, yes, no, program string, args []string) string {
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = u.folder
	out, err := cmd.CombinedOutput()
	switch {
	case err == nil && strings.Contains(string(out), yes):
		return ""
	case !regexp.MustCompile(no).Match(out):
		t.Errorf("%s gave no verdict: %v\n%s", program, err, out)
	}
	return strings.Join(strings.Fields(string(out[max(0, len(out)-250):])), " ")
}

func startJava(t *testing.T) judge {
	cmd := exec.CommandContext(t.Context(), needs.Program(t, "java"), "-XX:TieredStopAtLevel=1", filepath.Join("testdata", "Judge.java"))
	cmd.Stderr = t.Output()
	questions, answers := must(cmd.StdinPipe()), bufio.NewScanner(must(cmd.StdoutPipe()))
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // The test's end has killed it.
	var mu sync.Mutex
	return func(u use) string {
		mu.Lock()
		defer mu.Unlock()
		fmt.Fprintln(questions, u.folder, u.purpose)
		if !answers.Scan() {
			t.Error("Java gave no verdict")
		}
		return strings.TrimPrefix(answers.Text(), "ok")
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
