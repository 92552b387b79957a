package laws

import (
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/hex"
	"encoding/json"
	"encoding/pem"
	"math/big"
	"slices"
	"time"

	pkcs12 "github.com/cert-manager/go-pkcs12"
	corev1 "k8s.io/api/core/v1"
)

// This file reads Secrets as docs/secrets.md describes them, without our own code.

type certificate struct {
	*x509.Certificate
	keyID string
}

func (c *certificate) isIssuedBy(parent *certificate) bool {
	return bytes.Equal(c.RawIssuer, parent.RawSubject) && bytes.Equal(c.AuthorityKeyId, parent.SubjectKeyId)
}

func (c *certificate) isRoot() bool { return len(c.AuthorityKeyId) == 0 || c.isIssuedBy(c) }

// signerID is that of the key that signed it.
func (c *certificate) signerID() string { return hex.EncodeToString(c.AuthorityKeyId) }

// keyID follows RFC 7093 §2, as status.keyID does.
func keyID(publicKeyInfo []byte) string {
	var info struct {
		Algorithm pkix.AlgorithmIdentifier
		Key       asn1.BitString
	}
	must(asn1.Unmarshal(publicKeyInfo, &info))
	sum := sha256.Sum256(info.Key.Bytes)
	return hex.EncodeToString(sum[:20])
}

// files is one version of a Secret.
type files struct {
	// own is tls.crt, roots is ca.crt, and store is truststore.p12.
	own, roots, store []*certificate
	// chains are those of an authority's state.json.
	chains [][]*certificate
	// signing is the key in use, next the one to come, and keys all that it holds.
	signing, next string
	keys          []string
	revoked       []string
	// keyFile is tls.key. published is set once the next key's propagation runs.
	keyFile   string
	published bool
	// podsLeftBehind is set once a rotation has gone on without some.
	podsLeftBehind time.Time
}

// A reader parses each Secret and each certificate once.
type reader struct {
	certificates map[string]*certificate
	files        map[*corev1.Secret]*files
}

func newReader() *reader {
	return &reader{certificates: map[string]*certificate{}, files: map[*corev1.Secret]*files{nil: {}}}
}

func (r *reader) certificate(der []byte) *certificate {
	c := r.certificates[string(der)]
	if c == nil {
		c = &certificate{Certificate: must(x509.ParseCertificate(der))}
		c.keyID = keyID(c.RawSubjectPublicKeyInfo)
		r.certificates[string(der)] = c
	}
	return c
}

func (r *reader) parse(data []byte) (all []*certificate) {
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		all = append(all, r.certificate(block.Bytes))
	}
	return all
}

func (r *reader) read(s *corev1.Secret) *files {
	if f := r.files[s]; f != nil {
		return f
	}
	f := &files{own: r.parse(s.Data["tls.crt"]), roots: r.parse(s.Data["ca.crt"]), signing: string(s.Data["key.id"]), keyFile: string(s.Data["tls.key"])}
	r.files[s] = f
	if len(f.own) > 0 {
		f.signing = f.own[0].keyID
	}
	if store := s.Data["truststore.p12"]; store != nil {
		for _, c := range must(pkcs12.DecodeTrustStore(store, storePassword)) {
			f.store = append(f.store, r.certificate(c.Raw))
		}
	}
	switch {
	case s.Data["state.json"] != nil:
		r.readKeyring(s, f)
	case s.Data["keys.json"] != nil:
		var set struct{ Keys []struct{ Kid string } }
		must(0, json.Unmarshal(s.Data["keys.json"], &set))
		for _, k := range set.Keys {
			f.keys = append(f.keys, k.Kid)
		}
		var state struct{ PodsLeftBehind time.Time }
		must(0, json.Unmarshal([]byte(s.Annotations["certwright.io/state"]), &state))
		f.podsLeftBehind = state.PodsLeftBehind
	case f.signing != "":
		f.keys = []string{f.signing}
	}
	return f
}

func (r *reader) readKeyring(s *corev1.Secret, f *files) {
	type generation struct{ Chain, Published string }
	var ring struct {
		Active, Next   generation
		Retiring       []generation
		Pending        struct{ CSR string }
		PodsLeftBehind time.Time
	}
	must(0, json.Unmarshal(s.Data["state.json"], &ring))
	f.published, f.podsLeftBehind = ring.Next.Published != "", ring.PodsLeftBehind
	for _, g := range append([]generation{ring.Active, ring.Next}, ring.Retiring...) {
		if chain := r.parse([]byte(g.Chain)); chain != nil {
			f.chains = append(f.chains, chain)
			f.keys = append(f.keys, chain[0].keyID)
		}
	}
	if next := r.parse([]byte(ring.Next.Chain)); next != nil {
		f.next = next[0].keyID
	}
	if block, _ := pem.Decode([]byte(ring.Pending.CSR)); block != nil {
		f.keys = append(f.keys, keyID(must(x509.ParseCertificateRequest(block.Bytes)).RawSubjectPublicKeyInfo))
	}
	var revoked []struct{ Serial *big.Int }
	if data := s.Data["revoked.json"]; data != nil {
		must(0, json.Unmarshal(data, &revoked))
	}
	for _, entry := range revoked {
		f.revoked = append(f.revoked, entry.Serial.Text(16))
	}
}

func (f *files) holds(key string) bool { return slices.Contains(f.keys, key) }

// anchor returns the root among some that tls.crt leads to, or nil.
func (f *files) anchor(roots []*certificate) *certificate {
	last := f.own[len(f.own)-1]
	for _, root := range roots {
		if last == root || last.isIssuedBy(root) {
			return root
		}
	}
	return nil
}

// trusted returns the roots of ca.crt and of the trust store.
func (f *files) trusted() []*certificate { return slices.Concat(f.roots, f.store) }
