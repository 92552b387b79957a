package faults

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// An auditor judges Secrets by their files, with the standard library alone. It
// shares no code with the operator, and reads neither its state nor a status.
type auditor struct {
	last map[string]version
	// serials holds the certificate that each issuer gave each serial to.
	serials map[string]*x509.Certificate
	peers   map[string]peer
}

// A peer is a Secret as one end of a handshake. A trust copy has no root.
type peer struct {
	// family is the same for those that must accept one another.
	family  string
	root    *x509.Certificate
	trusted []*x509.Certificate
}

// audit returns the first breach of an invariant by the operator.
func audit(history []version) error {
	a := auditor{map[string]version{}, map[string]*x509.Certificate{}, map[string]peer{}}
	for _, v := range history {
		if v.deleted {
			delete(a.peers, v.name())
		}
		if v.deleted || v.byHand || v.Labels["certwright.io/managed"] != "true" {
			continue
		}
		var err error
		if v.Data["keys.json"] != nil {
			err = a.checkHMACKey(v)
		} else {
			err = errors.Join(a.checkCertificates(v), a.checkAuthority(v))
		}
		if err != nil {
			return fmt.Errorf("version %s of Secret %s: %w", v.ResourceVersion, v.name(), err)
		}
		a.last[v.name()] = v
	}
	return nil
}

func (a auditor) checkCertificates(v version) error {
	p := peer{trusted: certificates(v.Data["ca.crt"])}
	if len(p.trusted) == 0 {
		return errors.New("it trusts no root")
	}
	p.family = v.Namespace + string(p.trusted[0].RawSubject)
	chain := certificates(v.Data["tls.crt"])
	if key := v.Data["tls.key"]; key != nil {
		if _, err := tls.X509KeyPair(v.Data["tls.crt"], key); err != nil {
			return err
		}
	}
	if len(chain) > 0 {
		verified, err := chain[0].Verify(x509.VerifyOptions{
			Roots: pool(p.trusted), Intermediates: pool(chain[1:]),
			CurrentTime: chain[0].NotAfter.Add(-time.Second), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
		})
		if err != nil {
			return err
		}
		p.root = verified[0][len(verified[0])-1]
	}
	for _, c := range slices.Concat(chain, p.trusted) {
		id := v.Namespace + string(c.RawIssuer) + c.SerialNumber.String()
		if first := a.serials[id]; first != nil && !first.Equal(c) {
			return fmt.Errorf("%s has used serial %x twice", c.Issuer, c.SerialNumber)
		}
		a.serials[id] = c
	}
	if v.heldBack {
		return nil
	}
	for name, other := range a.peers {
		if name == v.name() || other.family != p.family {
			continue
		}
		if p.rejects(other) || other.rejects(p) {
			return fmt.Errorf("a handshake with %s would fail", name)
		}
	}
	a.peers[v.name()] = p
	return nil
}

func (p peer) rejects(other peer) bool {
	return other.root != nil && !slices.ContainsFunc(p.trusted, other.root.Equal)
}

func (a auditor) checkAuthority(v version) error {
	last, ok := a.last[v.name()]
	if !ok || !strings.HasPrefix(v.Annotations["certwright.io/owner"], "CertificateAuthority/") {
		return nil
	}
	if !slices.ContainsFunc(slices.Collect(maps.Values(v.Data)), func(file []byte) bool { return bytes.Equal(file, last.Data["tls.key"]) }) {
		return errors.New("the key that signed until now is gone")
	}
	for file, data := range v.Data {
		was := parseCRL(last.Data[file])
		is := parseCRL(data)
		if was != nil && !sameOrNewer(was, is) {
			return fmt.Errorf("%s has changed without a higher CRL number", file)
		}
	}
	listed := revoked(v.Data)
	for _, serial := range revoked(last.Data) {
		if !slices.Contains(listed, serial) {
			return fmt.Errorf("serial %s is no longer revoked", serial)
		}
	}
	return nil
}

func sameOrNewer(was, is *x509.RevocationList) bool {
	if is == nil {
		return false
	}
	return bytes.Equal(was.Raw, is.Raw) || is.Number.Cmp(was.Number) > 0
}

func (a auditor) checkHMACKey(v version) error {
	key := string(v.Data["key"])
	accepted := hmacKeys(v.Data["keys.json"])
	last, ok := a.last[v.name()]
	switch {
	case !slices.Contains(accepted, key):
		return errors.New("keys.json lacks the key that signs")
	case ok && !slices.Contains(accepted, string(last.Data["key"])):
		return errors.New("the key that signed until now is gone")
	case ok && !slices.Contains(hmacKeys(last.Data["keys.json"]), key):
		return errors.New("a key signs that was never published")
	}
	return nil
}
