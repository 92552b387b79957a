package revocation_test

import (
	"bytes"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"
	"time"

	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/revocation"
	"certwright.io/certwright/test/rig/openssltest"
)

func (p party) crl(entries ...revocation.Entry) *revocation.CRL {
	return must(revocation.SignCRL(p.certificate, p.key, entries, nil, week, now))
}

func crlFile(t *testing.T, lists ...*revocation.CRL) string {
	var text []byte
	for _, list := range lists {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: list.DER})...)
	}
	return openssltest.File(t, text)
}

func TestOpenSSLHeedsTheCRL(t *testing.T) {
	forEachAlgorithm(t, func(t *testing.T, root party) {
		good, bad := root.issue(issuer.Client, keys.ECDSAP256), root.issue(issuer.Client, keys.ECDSAP256)
		list := root.crl(bad.revoked(revocation.KeyCompromise))
		file := crlFile(t, list)
		expect(t, []string{"crl", "-noout", "-text", "-in", file, "-CAfile", root.file(t)},
			"verify OK", "Version 2", "Authority Key Identifier", fmt.Sprint("CRL Number: ", list.Number),
			fmt.Sprintf("Serial Number: %X Revocation Date: May 4 03:02:01 2026 GMT", bad.certificate.SerialNumber.Bytes()), "Key Compromise")
		verify := []string{"verify", "-x509_strict", "-crl_check", "-trusted", root.file(t), "-CRLfile", file}
		expect(t, append(verify, good.file(t)), ": OK")
		expect(t, append(verify, bad.file(t)), "certificate revoked")
		if !bytes.Equal(must(x509.ParseRevocationList(list.DER)).RawIssuer, root.certificate.RawSubject) {
			t.Error("the CRL's issuer is not the CA's subject, byte for byte")
		}
	})
}

func TestARevokedIntermediate(t *testing.T) {
	// Older imported roots have neither extension.
	root := newRoot(keys.ECDSAP256, issuer.Overrides{Extensions: issuer.Extensions{Omit: []string{"keyUsage", "subjectKeyIdentifier", "authorityKeyIdentifier"}}})
	ca := root.issue(issuer.CA, keys.Ed25519)
	leaf := ca.issue(issuer.Server, keys.ECDSAP256)
	for verdict, list := range map[string]*revocation.CRL{": OK": root.crl(), "1 depth lookup: certificate revoked": root.crl(ca.revoked(revocation.CACompromise))} {
		expect(t, []string{"verify", "-crl_check_all", "-trusted", root.file(t), "-untrusted", ca.file(t), "-CRLfile", crlFile(t, list, ca.crl()), leaf.file(t)}, verdict)
	}
}

func TestNumbersOnlyGrow(t *testing.T) {
	root := newRoot(keys.Ed25519, issuer.Overrides{})
	first := root.crl()
	last := first
	for _, step := range []struct {
		name     string
		after    time.Duration
		previous func() *revocation.CRL
	}{
		{"at the same instant", 0, func() *revocation.CRL { return last }},
		{"with the clock set back", -time.Hour, func() *revocation.CRL { return last }},
		{"after a restore", time.Second, func() *revocation.CRL { return first }},
		{"with the last one lost", 2 * time.Second, func() *revocation.CRL { return nil }},
		{"after one without a number", 3 * time.Second, func() *revocation.CRL { return &revocation.CRL{} }},
	} {
		next := must(revocation.SignCRL(root.certificate, root.key, nil, step.previous(), week, now.Add(step.after)))
		if next.Number.Cmp(last.Number) <= 0 {
			t.Errorf("%s: %v follows %v", step.name, next.Number, last.Number)
		}
		last = next
	}
}

func TestWhatACRLRemembers(t *testing.T) {
	root := newRoot(keys.Ed25519, issuer.Overrides{})
	entries := []revocation.Entry{
		{Serial: new(big.Int).Lsh(big.NewInt(1), 159), Time: now.Add(time.Millisecond).In(time.FixedZone("", 3600))},
		{Serial: big.NewInt(0x80), Reason: revocation.Superseded, Time: now},
	}
	for validity, refresh := range map[time.Duration]time.Duration{week: week / 2, time.Second: time.Second} {
		list := must(revocation.ParseCRL(must(revocation.SignCRL(root.certificate, root.key, entries, nil, validity, now.Add(time.Second/2))).DER))
		if !list.Issued().Equal(now) || !list.ThisUpdate.Before(now) || list.Validity() != validity || list.RefreshTime().Sub(now) != refresh {
			t.Errorf("%v: issued at %v for %v, to be refreshed at %v", validity, list.Issued(), list.Validity(), list.RefreshTime())
		}
		other := slices.Clone(entries)
		other[1].Reason = revocation.KeyCompromise
		if !list.Lists(entries) || list.Lists(entries[:1]) || list.Lists(other) {
			t.Errorf("it lists %v", list.Entries)
		}
	}
}

func TestSignCRLRefuses(t *testing.T) {
	root := newRoot(keys.ECDSAP256, issuer.Overrides{})
	sign := func(p party, validity time.Duration, entries ...revocation.Entry) error {
		_, err := revocation.SignCRL(p.certificate, p.key, entries, nil, validity, now)
		return err
	}
	wantError(t, sign(root, 0), "too short")
	wantError(t, sign(root, week, revocation.Entry{Time: now}), "entry 0 lacks")
	wantError(t, sign(root, week, root.revoked(0), root.revoked(8)), "entry 1 has reason 8")
	wantError(t, sign(party{root.certificate, must(keys.Generate(keys.ECDSAP256))}, week), "not the key")
	wantError(t, sign(newRoot(keys.ECDSAP256, issuer.Overrides{Extensions: issuer.Extensions{KeyUsage: x509.KeyUsageCertSign}}), week), "cRLSign")
	_, err := revocation.ParseCRL(root.certificate.Raw)
	wantError(t, err, "not a CRL")
}

func TestReasons(t *testing.T) {
	for name, code := range map[string]int{ // RFC 5280 §5.3.1
		"unspecified": 0, "keyCompromise": 1, "cACompromise": 2, "affiliationChanged": 3, "superseded": 4,
		"cessationOfOperation": 5, "certificateHold": 6, "privilegeWithdrawn": 9, "aACompromise": 10,
	} {
		if reason, err := revocation.ParseReason(strings.ToUpper(name)); err != nil || int(reason) != code || reason.String() != name {
			t.Errorf("%s: got %d, %v", name, reason, err)
		}
	}
	for _, name := range []string{"", "removeFromCRL", "1"} {
		_, err := revocation.ParseReason(name)
		wantError(t, err, "use one of unspecified, keyCompromise,")
	}
}

// Authorities keep their entries in this form, so every release must read it.
func TestEntryJSON(t *testing.T) {
	const stored = `{"serial":730750818665451459101842416358141509827966271487,"reason":1,"time":"2026-05-04T03:02:01Z"}`
	var e revocation.Entry
	if err := json.Unmarshal([]byte(stored), &e); err != nil || e.Serial.BitLen() != 159 || e.Reason != revocation.KeyCompromise || string(must(json.Marshal(e))) != stored {
		t.Errorf("got %+v, %v", e, err)
	}
}
