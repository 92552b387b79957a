// Package revocationserver serves CRLs, issuer certificates and OCSP. It reads only
// the cache, so no request reaches the API server, and every replica can answer.
package revocationserver

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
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

// Add listens on an address, and serves there while the manager runs.
func Add(mgr manager.Manager, address string, s *store.Store, now func() time.Time) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("--revocation-bind-address: %w", err)
	}
	return mgr.Add(&manager.Server{
		Name: "revocation", Listener: listener, ShutdownTimeout: new(5 * time.Second),
		Server: &http.Server{
			Handler:           server{store: s, now: now},
			ReadHeaderTimeout: 5 * time.Second, ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second,
			IdleTimeout: time.Minute, MaxHeaderBytes: maxOCSPRequest,
		},
	})
}

// ServeHTTP routes by hand: an OCSP GET has base64 in its path, whose "//" a
// ServeMux would clean away.
func (s server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	parts := strings.SplitN(strings.TrimLeft(r.URL.Path, "/"), "/", 3)
	if len(parts) < 3 || parts[1] == "" {
		http.NotFound(w, r)
		return
	}
	end := strings.IndexAny(parts[2]+"/", "./")
	id, suffix := parts[2][:end], parts[2][end:]
	key, err := s.store.ServedAt(r.Context(), types.NamespacedName{Namespace: parts[0], Name: parts[1]}, id)
	found := key != nil
	reading := r.Method == http.MethodGet || r.Method == http.MethodHead
	encoded, isOCSP := strings.CutPrefix(suffix+"/", signing.OCSPSuffix+"/")

	switch {
	case err != nil:
		http.Error(w, "not ready", http.StatusServiceUnavailable)
	case !reading && !isOCSP:
		refuseMethod(w, "GET, HEAD")
	case !reading && r.Method != http.MethodPost:
		refuseMethod(w, "GET, HEAD, POST")
	case found && suffix == signing.CertificateSuffix:
		send(w, r, "application/pkix-cert", key.Certificate.Raw, maxAge)
	case found && suffix == signing.CRLSuffix && key.CRL != nil:
		send(w, r, "application/pkix-crl", key.CRL.DER, min(maxAge, key.CRL.RefreshTime().Sub(s.now())))
	case found && isOCSP && key.Responder != nil:
		s.answer(w, r, key, strings.TrimSuffix(encoded, "/"))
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
		if err != nil {
			http.Error(w, "an OCSP request may have up to 16 KiB", http.StatusRequestEntityTooLarge)
			return
		}
	} else {
		// Some proxies turn + into a space. What still fails is answered as malformed.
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
