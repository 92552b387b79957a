package faults

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"encoding/pem"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"strings"
	"sync"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	clientcmdapi "k8s.io/client-go/tools/clientcmd/api"
)

// A fault is what the proxy does to a request: one of these, or an HTTP status
// to answer with in the API server's place.
type fault int

const (
	noFault fault = iota
	// hangUp drops the request, and dropReply only the API server's answer.
	hangUp
	dropReply
)

// A call is a request on its way to the API server.
type call struct {
	*http.Request
	body []byte
}

func (c call) isWatch() bool { return c.URL.Query().Get("watch") == "true" }

// isWrite is true of writes to Secrets and statuses, but not to events or leases.
func (c call) isWrite() bool {
	return c.Method != http.MethodGet && (c.isForSecrets() || strings.HasSuffix(c.URL.Path, "/status"))
}

func (c call) isForSecrets() bool { return strings.Contains(c.URL.Path+"/", "/secrets/") }

// A proxy stands between the operator and the API server, on loopback.
type proxy struct {
	kubeconfig string
	token      string
	upstream   *httputil.ReverseProxy

	mu     sync.Mutex
	choose func(call) fault
	// watches ends when those that are open are to be cut.
	watches context.Context
	cut     context.CancelFunc
}

func startProxy() *proxy {
	target, err := url.Parse(plane.Config.Host)
	Expect(err).NotTo(HaveOccurred())
	p := &proxy{token: rand.Text(), kubeconfig: filepath.Join(GinkgoT().TempDir(), "kubeconfig"), upstream: httputil.NewSingleHostReverseProxy(target)}
	p.watches, p.cut = context.WithCancel(context.Background())
	p.upstream.Transport, err = rest.TransportFor(plane.Config)
	Expect(err).NotTo(HaveOccurred())
	p.upstream.ErrorLog = log.New(io.Discard, "", 0)
	p.upstream.ErrorHandler = func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) }

	server := httptest.NewUnstartedServer(p)
	server.EnableHTTP2 = true
	server.Config.ErrorLog = p.upstream.ErrorLog
	server.StartTLS()
	DeferCleanup(server.Close)
	Expect(clientcmd.WriteToFile(clientcmdapi.Config{
		Clusters: map[string]*clientcmdapi.Cluster{"proxy": {
			Server: server.URL, CertificateAuthorityData: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}),
		}},
		AuthInfos:      map[string]*clientcmdapi.AuthInfo{"proxy": {Token: p.token}},
		Contexts:       map[string]*clientcmdapi.Context{"proxy": {Cluster: "proxy", AuthInfo: "proxy"}},
		CurrentContext: "proxy",
	}, p.kubeconfig)).To(Succeed())
	return p
}

// set has choose decide on every request, one at a time. nil lets all through.
func (p *proxy) set(choose func(call) fault) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.choose = choose
}

func (p *proxy) cutWatches() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut()
	p.watches, p.cut = context.WithCancel(context.Background())
}

func (p *proxy) decide(c call) (fault, context.Context) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.choose == nil {
		return noFault, p.watches
	}
	return p.choose(c), p.watches
}

func (p *proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// The proxy is an administrator, which no other process may borrow.
	if r.Header.Get("Authorization") != "Bearer "+p.token {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	r.Header.Del("Authorization")
	body, err := io.ReadAll(r.Body)
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	c := call{r, body}
	operatorOutput.record(c)

	f, watches := p.decide(c)
	switch f {
	case noFault:
		ctx, cancel := context.WithCancel(r.Context())
		defer cancel()
		if c.isWatch() {
			stop := context.AfterFunc(watches, cancel)
			defer stop()
		}
		p.upstream.ServeHTTP(w, r.WithContext(ctx))
	case dropReply:
		p.upstream.ServeHTTP(httptest.NewRecorder(), r)
		fallthrough
	case hangUp:
		panic(http.ErrAbortHandler)
	default:
		status := apierrors.NewGenericServerResponse(int(f), r.Method, schema.GroupResource{}, "", "the proxy says no", 0, false).Status()
		status.TypeMeta = metav1.TypeMeta{APIVersion: "v1", Kind: "Status"}
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(int(f))
		_ = json.NewEncoder(w).Encode(status) // the operator may be dead by now
	}
}
