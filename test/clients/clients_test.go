// Package clients holds what Certwright says of a chain to what real verifiers make of it.
package clients

import (
	"crypto/x509"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/cli/offline"
	"certwright.io/certwright/internal/keystore/stores"
	"certwright.io/certwright/internal/vet"
	"certwright.io/certwright/pkg/cert"
)

var chains = flag.Int("chains", 60, "how many chains with several oddities to generate")

// issue returns all that was said of the objects, and no chain if the leaf was refused.
func issue(t *testing.T, manifests string) (folder string, chain []*x509.Certificate, said string) {
	t.Helper()
	var set manifest.Set
	if err := set.Read(t.Context(), "scene", []byte(manifests), "default"); err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	reports := must(offline.Issue(t.Context(), &set, offline.Options{Dir: dir, KeyStores: stores.All(stores.Options{}), Now: time.Now}))
	for _, report := range reports {
		for _, warning := range report.Warnings {
			said += report.String() + ": " + warning + "\n"
		}
		if p := report.Problem; p != nil {
			return "", nil, report.String() + ": " + p.Reason + ": " + p.Message
		}
	}
	folder = filepath.Join(dir, "default", "leaf")
	read := func(name string) []*x509.Certificate {
		return must(cert.ParseAll(must(os.ReadFile(filepath.Join(folder, name)))))
	}
	return folder, slices.CompactFunc(append(read("tls.crt"), read("ca.crt")...), (*x509.Certificate).Equal), said
}

// usesOf lists what a leaf says that it is for.
func usesOf(folder string, chain []*x509.Certificate) (uses []use) {
	leaf := chain[0]
	allows := func(c *x509.Certificate, usage x509.ExtKeyUsage) bool {
		return len(c.ExtKeyUsage) == 0 || slices.Contains(c.ExtKeyUsage, x509.ExtKeyUsageAny) || slices.Contains(c.ExtKeyUsage, usage)
	}
	// One that lists no usage is for those that its CAs allow.
	isFor := func(usage x509.ExtKeyUsage) bool {
		return slices.Contains(leaf.ExtKeyUsage, usage) || !slices.ContainsFunc(chain, func(c *x509.Certificate) bool { return !allows(c, usage) })
	}
	if isFor(x509.ExtKeyUsageServerAuth) {
		host := ""
		if len(leaf.DNSNames) > 0 {
			host = strings.Replace(leaf.DNSNames[0], "*", "any", 1)
		} else if names, _ := cert.Names(leaf); names.IsEmpty() && strings.HasSuffix(leaf.Subject.CommonName, ".test") {
			host = leaf.Subject.CommonName
		}
		uses = append(uses, use{folder, chain, "server", host})
	}
	if isFor(x509.ExtKeyUsageClientAuth) {
		uses = append(uses, use{folder, chain, "client", ""})
	}
	if slices.Contains(leaf.ExtKeyUsage, x509.ExtKeyUsageTimeStamping) {
		uses = append(uses, use{folder, chain, "timestamp", ""})
	}
	return uses
}

// refusal returns why a client refuses a leaf for any of its uses, or "".
func refusal(ask judge, uses []use) string {
	for _, u := range uses {
		if why := ask(u); why != "" {
			return u.purpose + ": " + why
		}
	}
	return ""
}

// isNamed reports whether a warning says that a client will refuse.
func isNamed(client vet.Client, chain []*x509.Certificate, said string) bool {
	if client == vet.Go && strings.Contains(said, "Go and probably others") {
		return true
	}
	plain := map[vet.Client]vet.Client{vet.StrictOpenSSL: vet.OpenSSL, vet.Level2OpenSSL: vet.OpenSSL, vet.JavaWithRoot: vet.Java}[client]
	return slices.ContainsFunc(vet.Chain(chain), func(f vet.Finding) bool {
		return strings.Contains(said, f.Cause) && (slices.Contains(f.Clients, client) || slices.Contains(f.Clients, plain))
	})
}

func TestWarningsNameTheClientsThatRefuse(t *testing.T) {
	judges := startJudges(t)
	scenes := singles()
	for seed := range *chains {
		scenes = append(scenes, mixed(uint64(seed)))
	}
	for i, s := range scenes {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			folder, chain, said := issue(t, s.manifests(t))
			t.Logf("%q\n%s", s, said)
			if chain == nil {
				if strings.Join(slices.Concat(s.imported, s.own, s.leaf), "") == "" {
					t.Error("a sound chain is refused")
				}
				return
			}
			isLeftOpen := strings.Contains(said, string(vet.Others)) || strings.Contains(said, string(vet.Some))
			for client, ask := range judges {
				if client == vet.GnuTLS && len(chain) == 1 {
					continue // Unlike GnuTLS's clients, certtool lets no leaf be its own anchor.
				}
				switch why, named := refusal(ask, usesOf(folder, chain)), isNamed(client, chain, said); {
				case why != "" && !named && !isLeftOpen:
					t.Errorf("%s refuses, with no warning: %s", client, why)
				case why == "" && named && !strings.Contains(said, string(vet.Some)):
					t.Errorf("%s is warned of, and accepts", client)
				}
			}
		})
	}
}

func TestDefaultsEarnNoWarning(t *testing.T) {
	for _, s := range []scene{{}, {own: []string{""}}, {own: []string{"", ""}}, {imported: []string{"", ""}}, {own: []string{""}, leaf: []string{"template: ocsp_responder"}}} {
		for _, template := range []string{"server", "client"} {
			s := scene{s.imported, s.own, append(slices.Clone(s.leaf), "template: "+template)}
			if _, chain, said := issue(t, s.manifests(t)); chain == nil || said != "" {
				t.Errorf("%q: %s", s, said)
			}
		}
	}
}
