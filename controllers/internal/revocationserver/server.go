// Package revocationserver serves CRLs, issuer certificates and OCSP. It reads only
// the cache, so no request reaches the API server, and every replica can answer.
package revocationserver

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"certwright.io/certwright/controllers/internal/store"
	"certwright.io/certwright/internal/plan/authority/signing"
)

const (
	// maxOCSPRequest is many times the size of a signed request.
	maxOCSPRequest = 16 << 10
	// maxAge is how long a cache on the way may hide a revocation.
	maxAge = time.Minute
)

type server struct {
	store *store.Store
	now   func() time.Time
}

// Options configure the server.
type Options struct {
	Address string
	// RateLimit is how many requests of each kind are answered in a second.
	RateLimit int
	// Refused is called for each request past a limit.
	Refused func()
	Now     func() time.Time
}

// Add listens, and serves while the manager runs.
func Add(mgr manager.Manager, s *store.Store, options Options) error {
	socket, err := net.Listen("tcp", options.Address)
	if err != nil {
		return fmt.Errorf("--revocation-bind-address: %w", err)
	}
	listener := newListener(socket, maxConnections)
	limited := newLimiter(server{store: s, now: options.Now}, options.RateLimit, options.Refused)
	return mgr.Add(&manager.Server{
		Name: "revocation", Listener: listener, ShutdownTimeout: new(5 * time.Second),
		Server: &http.Server{
			Handler: listener.keepingRoom(limited), ConnState: listener.noteState,
			ReadHeaderTimeout: 5 * time.Second, ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second,
			IdleTimeout: time.Minute, MaxHeaderBytes: maxOCSPRequest,
		},
	})
}

// A route is a path of the form /<namespace>/<authority>/<id><suffix>.
type route struct {
	authority  types.NamespacedName
	id, suffix string
	// encoded is the request that a GET of OCSP has in its path.
	isOCSP  bool
	encoded string
}

// parsePath returns a route with no authority for a path of any other form. A ServeMux will
// not do, because an OCSP GET has base64 in its path, and a ServeMux would clean away its "//".
func parsePath(path string) route {
	parts := strings.SplitN(strings.TrimLeft(path, "/"), "/", 3)
	if len(parts) < 3 {
		return route{}
	}
	end := strings.IndexAny(parts[2]+"/", "./")
	r := route{authority: types.NamespacedName{Namespace: parts[0], Name: parts[1]}, id: parts[2][:end], suffix: parts[2][end:]}
	r.encoded, r.isOCSP = strings.CutPrefix(r.suffix+"/", signing.OCSPSuffix+"/")
	r.encoded = strings.TrimSuffix(r.encoded, "/")
	return r
}

func (s server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	route := parsePath(r.URL.Path)
	if route.authority.Name == "" {
		http.NotFound(w, r)
		return
	}
	key, err := s.store.ServedAt(r.Context(), route.authority, route.id)
	found := key != nil
	reading := r.Method == http.MethodGet || r.Method == http.MethodHead

	switch {
	case err != nil:
		http.Error(w, "not ready", http.StatusServiceUnavailable)
	case !reading && !route.isOCSP:
		refuseMethod(w, "GET, HEAD")
	case !reading && r.Method != http.MethodPost:
		refuseMethod(w, "GET, HEAD, POST")
	case found && route.suffix == signing.CertificateSuffix:
		send(w, r, "application/pkix-cert", key.Certificate.Raw, maxAge)
	case found && route.suffix == signing.CRLSuffix && key.CRL != nil:
		send(w, r, "application/pkix-crl", key.CRL.DER, min(maxAge, key.CRL.RefreshTime().Sub(s.now())))
	case found && route.isOCSP && key.Responder != nil:
		s.answer(w, r, key, route.encoded)
	default:
		http.NotFound(w, r)
	}
}

func refuseMethod(w http.ResponseWriter, allowed string) {
	w.Header().Set("Allow", allowed)
	http.Error(w, "this address takes only "+allowed, http.StatusMethodNotAllowed)
}

// answer takes the request from the body, or from the path (RFC 6960 §A.1).
func (s server) answer(w http.ResponseWriter, r *http.Request, key *signing.Served, encoded string) {
	var request []byte
	if r.Method == http.MethodPost {
		var err error
		request, err = io.ReadAll(http.MaxBytesReader(w, r.Body, maxOCSPRequest))
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			http.Error(w, "an OCSP request may have up to 16 KiB", http.StatusRequestEntityTooLarge)
			return
		}
		if err != nil {
			http.Error(w, "the request did not arrive whole; send it again", http.StatusRequestTimeout)
			return
		}
	} else {
		// Some proxies turn + into a space. A request that still fails to decode is answered as malformed.
		request, _ = base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.ReplaceAll(encoded, " ", "+"), "="))
	}
	response, err := key.Responder.Respond(request, s.now())
	age := maxAge
	if err != nil || r.Method == http.MethodPost {
		age = 0
	}
	send(w, r, "application/ocsp-response", response, age)
}

func send(w http.ResponseWriter, r *http.Request, contentType string, body []byte, age time.Duration) {
	w.Header().Set("Content-Type", contentType)
	if age >= time.Second {
		w.Header().Set("Cache-Control", fmt.Sprintf("public, max-age=%d, no-transform, must-revalidate", int(age.Seconds())))
	}
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(body)))
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(body))
}
