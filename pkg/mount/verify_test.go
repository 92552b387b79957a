package mount_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"certwright.io/certwright/pkg/mount"
	"certwright.io/certwright/test/rig/workload"
)

func TestPeersAreVerified(t *testing.T) {
	h := newHierarchy()
	good := open(t, h.issue())
	foreign := open(t, with(newHierarchy().issue(), "ca.crt", h.issue()["ca.crt"]))
	expired := open(t, h.issue(func(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Hour) }))
	only := func(usage x509.ExtKeyUsage) *mount.TLS {
		return open(t, h.issue(func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{usage} }))
	}
	anonymous := must(mount.OpenFiles(mount.Files{Roots: volume(t, h.issue()) + "/ca.crt"}))
	dialling := func(name string, config *tls.Config) *tls.Config {
		config = config.Clone()
		config.ServerName = name
		return config
	}
	asking := func(auth tls.ClientAuthType, config *tls.Config) *tls.Config {
		config.ClientAuth = auth
		return config
	}
	server, client := good.ServerConfig(), good.ClientConfig(host)

	for name, c := range map[string]struct {
		server, client *tls.Config
		want           string
	}{
		"by name":                  {server, client, ""},
		"by address":               {server, good.ClientConfig("127.0.0.1"), ""},
		"by the name dialled":      {server, dialling(host, good.ClientConfig("")), ""},
		"wrong name":               {server, good.ClientConfig("db.test"), "not db.test"},
		"wrong address":            {server, good.ClientConfig("127.0.0.2"), "not 127.0.0.2"},
		"wrong name dialled":       {server, dialling("db.test", client), "not db.test"},
		"address only dialled":     {server, dialling("127.0.0.1", good.ClientConfig("")), "pass it to ClientConfig"},
		"no name":                  {server, good.ClientConfig(""), "no host name"},
		"foreign server":           {foreign.ServerConfig(), client, "unknown authority"},
		"foreign client":           {server, foreign.ClientConfig(host), "unknown authority"},
		"expired server":           {expired.ServerConfig(), client, "expired"},
		"expired client":           {server, expired.ClientConfig(host), "expired"},
		"a client serving":         {only(x509.ExtKeyUsageClientAuth).ServerConfig(), client, "incompatible key usage"},
		"a server calling":         {server, only(x509.ExtKeyUsageServerAuth).ClientConfig(host), "incompatible key usage"},
		"anonymous client":         {server, anonymous.ClientConfig(host), "didn't provide a certificate"},
		"anonymous client let in":  {asking(tls.NoClientCert, good.ServerConfig()), anonymous.ClientConfig(host), ""},
		"anonymous server":         {anonymous.ServerConfig(), client, "a server needs a certificate"},
		"by URI":                   {good.ServerConfigForURIs("spiffe://other", id), good.ClientConfigForURIs(id), ""},
		"wrong client URI":         {good.ServerConfigForURIs(id + "/x"), client, "needs one of"},
		"wrong server URI":         {server, good.ClientConfigForURIs("spiffe://acme.test"), "needs one of"},
		"no client URI allowed":    {good.ServerConfigForURIs(), client, "needs one of"},
		"no server URI allowed":    {server, good.ClientConfigForURIs(), "needs one of"},
		"foreign server, same URI": {foreign.ServerConfig(), good.ClientConfigForURIs(id), "unknown authority"},
		"unverified URI":           {asking(tls.RequireAnyClientCert, good.ServerConfigForURIs(id)), foreign.ClientConfig(host), "no verified certificate"},
	} {
		for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
			t.Run(name+"/"+tls.VersionName(version), func(t *testing.T) {
				c.client.MaxVersion = version
				expect(t, connect(c.server, c.client), c.want)
			})
		}
	}
}

func TestResumptionOutlivesNoRoot(t *testing.T) {
	for _, side := range []string{"server", "client"} {
		t.Run(side, func(t *testing.T) {
			s := newHierarchy().issue()
			dirs := map[string]string{"server": volume(t, s), "client": volume(t, s)}
			server := must(mount.Open(dirs["server"])).ServerConfig()
			client := must(mount.Open(dirs["client"])).ClientConfig(host)
			client.ClientSessionCache = tls.NewLRUClientSessionCache(1)
			expect(t, connect(server, client), "")
			if state, _, err := workload.Handshake(server, client); err != nil || !state.DidResume {
				t.Fatalf("resumed: %v, error: %v", state.DidResume, err)
			}
			expect(t, workload.WriteVolume(dirs[side], with(s, "ca.crt", newHierarchy().issue()["ca.crt"])), "")
			expect(t, connect(server, client), "unknown authority")
		})
	}
}

func TestHTTP2WithVerifiedChains(t *testing.T) {
	files := open(t, newHierarchy().issue())
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	server := &http.Server{TLSConfig: files.ServerConfig(), Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.Proto, " ", r.TLS.VerifiedChains[0][0].URIs[0])
	})}
	go func() { _ = server.ServeTLS(listener, "", "") }()
	defer server.Close()

	client := http.Client{Transport: &http.Transport{TLSClientConfig: files.ClientConfig("127.0.0.1"), ForceAttemptHTTP2: true}}
	response, err := client.Get("https://" + listener.Addr().String())
	expect(t, err, "")
	defer response.Body.Close()
	if got := string(must(io.ReadAll(response.Body))); got != "HTTP/2.0 "+id {
		t.Errorf("the handler saw %q", got)
	}
}
