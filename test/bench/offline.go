package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// A manifestShape is a head, as many parts as fit, and a tail.
type manifestShape struct {
	name, head, tail string
	part             func(i int) string
	size             int
}

func largeManifest(ctx context.Context) {
	const (
		full      = 63 << 20
		ours      = "---\napiVersion: certwright.io/v1\nkind: "
		hierarchy = ours + "CertificateAuthority\nmetadata: {name: root}\n" +
			ours + "CertificateAuthority\nmetadata: {name: ca}\nspec: {issuerRef: {name: root}}\n"
		rootJSON = `{"apiVersion": "certwright.io/v1", "kind": "CertificateAuthority", "metadata": {"name": "root"}}`
	)
	padding := strings.Repeat("x", 1000)
	request := func(note string) func(int) string {
		return func(i int) string {
			return fmt.Sprintf(ours+"CertificateRequest\nmetadata: {name: web-%d%s}\nspec:\n  issuerRef: {name: ca}\n  dnsNames: [web-%[1]d.shop.svc]\n", i, note)
		}
	}
	other := func(before, after string) func(int) string {
		return func(i int) string {
			return fmt.Sprintf(`%s{"apiVersion": "apps/v1", "kind": "Deployment", "metadata": {"name": "d-%d", "annotations": {"note": %q}}}%s`, before, i, padding, after)
		}
	}
	repeat := func(text string) func(int) string { return func(int) string { return text } }

	heading("certwright issue on a manifest of 63 MiB")
	for _, shape := range []manifestShape{
		{"requests of 64 KB", hierarchy, "", request(", annotations: {note: " + strings.Repeat(padding, 64) + "}"), full},
		{"other kinds", hierarchy, "", other("--- ", "\n"), full},
		{"other kinds, with CRLF", hierarchy, "", other("--- ", "\r\n"), full},
		{"one List", hierarchy + "---\napiVersion: v1\nitems:\n", "kind: List\n", other("- ", "\n"), full},
		{"one List in JSON", `{"apiVersion": "v1", "items": [` + rootJSON, `], "kind": "List"}`, other(",", ""), full},
		{"one value", hierarchy + "---\napiVersion: v1\nkind: ConfigMap\nmetadata: {name: a}\ndata:\n  a: ", "\n", repeat(padding), full},
		{"comments", hierarchy, "", repeat("# a comment\n"), full},
		// The full size would be over 400,000 certificates.
		{"small requests, only 512 KiB", hierarchy, "", request(""), 512 << 10},
	} {
		peak, took := shape.measure(ctx)
		row(shape.name, "", "%.0f MB, in %v", peak/1e6, took.Round(100*time.Millisecond))
	}
}

// measure returns the peak resident size in bytes.
func (s manifestShape) measure(ctx context.Context) (peak float64, took time.Duration) {
	dir := must(os.MkdirTemp("", "certwright-bench"))
	defer os.RemoveAll(dir)
	file := must(os.Create(filepath.Join(dir, "manifest")))
	w := bufio.NewWriter(file)
	size := must(w.WriteString(s.head))
	for i := 0; size < s.size; i++ {
		size += must(w.WriteString(s.part(i)))
	}
	must(w.WriteString(s.tail))
	check(errors.Join(w.Flush(), file.Close()))

	cmd := exec.CommandContext(ctx, filepath.Join("bin", "certwright"), "issue", "-f", file.Name(), "--out", filepath.Join(dir, "out"))
	cmd.Stderr = os.Stderr
	started := time.Now()
	check(cmd.Start())
	done := make(chan error)
	go func() { done <- cmd.Wait() }()
	// The peak that wait reports starts at the parent's, which an earlier scenario may have raised.
	for tick := time.Tick(5 * time.Millisecond); ; {
		select {
		case err := <-done:
			check(err)
			if peak == 0 {
				check(errors.New("/proc does not tell the peak memory"))
			}
			return peak, time.Since(started)
		case <-tick:
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
			_, value, _ := strings.Cut(string(status), "VmHWM:")
			var kibibytes float64
			_, _ = fmt.Sscan(value, &kibibytes) // A process that has ended has none.
			peak = max(peak, 1024*kibibytes)
		}
	}
}
