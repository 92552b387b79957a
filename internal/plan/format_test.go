package plan_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

// A snapshot is a cluster as some release left it. The keys in testdata are
// throwaway ones, made for this test, and have never protected anything.
//
// If a snapshot stops passing, an upgrade would do the same to people's Secrets.
// Mend the code: a snapshot is never edited or recorded again.
type snapshot struct {
	Notice      string                     `json:"notice"`
	Time        time.Time                  `json:"time"`
	Authorities []*v1.CertificateAuthority `json:"authorities,omitempty"`
	Requests    []*v1.CertificateRequest   `json:"requests,omitempty"`
	HMACKeys    []*v1.HMACKey              `json:"hmacKeys,omitempty"`
	// Behind names the requests that had yet to be reissued.
	Behind  []string         `json:"behind,omitempty"`
	Secrets []*corev1.Secret `json:"secrets"`
	// Token holds the keys of the PKCS#11 token, by URI.
	Token map[string][]byte `json:"token,omitempty"`
}

func openSnapshot(t *testing.T, path string) (*cluster, snapshot) {
	var s snapshot
	decoder := json.NewDecoder(bytes.NewReader(must(os.ReadFile(path))))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&s); err != nil {
		t.Fatal(err)
	}
	c := newCluster(t)
	c.now = s.Time
	for _, secret := range s.Secrets {
		c.secrets[nameOf(secret)] = secret
	}
	for uri, key := range s.Token {
		c.token.Keys[uri] = must(keys.ParsePrivate(key, nil))
	}
	for _, a := range s.Authorities {
		c.objects = append(c.objects, a)
		for _, certificate := range certificatesInState(c.secret(a)) {
			c.owners[cert.Fingerprint(certificate)] = nameOf(a)
		}
	}
	for _, r := range s.Requests {
		c.objects = append(c.objects, r)
	}
	for _, k := range s.HMACKeys {
		c.objects = append(c.objects, k)
	}
	c.recordSecrets()
	return c, s
}

func eachSnapshot(t *testing.T, test func(*cluster, snapshot)) {
	paths := must(filepath.Glob("testdata/format-*/*.json"))
	if !slices.Contains(paths, filepath.Join("testdata", "format-"+managed.FormatVersion, "steady.json")) {
		t.Fatalf("format %s has no snapshots; see TestRecordSnapshots", managed.FormatVersion)
	}
	for _, path := range paths {
		t.Run(path, func(t *testing.T) { test(openSnapshot(t, path)) })
	}
}

func TestStoredSecretsOpenWhole(t *testing.T) {
	eachSnapshot(t, func(c *cluster, s snapshot) {
		for _, a := range s.Authorities {
			expectUnchanged(c, a)
		}
		for _, r := range s.Requests {
			if !slices.Contains(s.Behind, r.Name) {
				expectUnchanged(c, r)
			}
		}
		for _, k := range s.HMACKeys {
			expectUnchanged(c, k)
		}
	})
}

func expectUnchanged(c *cluster, o resource.Object) {
	c.t.Helper()
	result := c.preview(o)
	if result.Secret != nil {
		c.check(reflect.DeepEqual(inAnyOrder(result.Secret), inAnyOrder(c.secret(o))), "the Secret of %s would be written: %v", o.GetName(), result.Events)
	}
	before, after := resource.Of(o.DeepCopyObject().(resource.Object)), result.Resource
	for _, r := range []*resource.Resource{before, after} {
		// The snapshots have what the decisions returned, which is without conditions.
		r.Status.Conditions = nil
		if ca := r.Authority; ca != nil {
			// The first release had neither the order nor the field.
			ca.Status.TrustedRoots, ca.Status.UnlistedRevocations = slices.Sorted(slices.Values(ca.Status.TrustedRoots)), nil
		}
	}
	c.check(result.Problem == nil || result.Problem.Reason == v1.ReasonAwaitingCertificate, "%s: %v", o.GetName(), result.Problem)
	c.check(equality.Semantic.DeepEqual(before.Object, after.Object), "the status of %s would be\n%s\nand was\n%s", o.GetName(), statusOf(after.Object), statusOf(before.Object))
}

// inAnyOrder leaves out the order of the roots, since the first release did not put
// the one that signs first.
func inAnyOrder(s *corev1.Secret) *corev1.Secret {
	s = s.DeepCopy()
	roots := strings.SplitAfter(string(s.Data[bundleKey]), "-----END CERTIFICATE-----\n")
	s.Data[bundleKey] = []byte(strings.Join(slices.Sorted(slices.Values(roots)), ""))
	return s
}

func TestStoredRotationsComeToTheirEnd(t *testing.T) {
	eachSnapshot(t, func(c *cluster, _ snapshot) {
		var checks []func()
		for _, o := range c.objects {
			switch o := o.(type) {
			case *v1.CertificateAuthority:
				checks = append(checks, authorityEnding(c, o))
			case *v1.HMACKey:
				checks = append(checks, hmacEnding(c, o))
			default:
				if c.data(o, privateKeyKey) != "" {
					checks = append(checks, func() { c.sound(o) })
				}
			}
		}
		c.pass(day)
		for _, o := range c.objects {
			c.expect(o, v1.ReasonIssued)
		}
		for _, check := range checks {
			check()
		}
	})
}

// authorityEnding supplies a certificate if one is awaited, and returns a check
// of how the authority must end up.
func authorityEnding(c *cluster, a *v1.CertificateAuthority) func() {
	before, stored := *a.Status.DeepCopy(), slices.Collect(maps.Values(c.secret(a).Data))
	if before.CSR != "" {
		c.countersign(a, c.outsideRoot("offline"), 300*day)
	}
	return func() {
		equal(c, "the phase of "+a.Name, phase(a.Status.Rotation), "")
		equal(c, "the number of roots that "+a.Name+" trusts", len(c.filesOf(a).roots), 1+additionalRootsOver(c, a))
		equal(c, "the number of serials that "+a.Name+" has revoked", a.Status.Revoked, before.Revoked)
		if a.Spec.PrivateKey == nil || a.Spec.PrivateKey.PKCS11 == nil {
			c.sound(a)
		}
		if a.Spec.IssuerRef != nil {
			return // It gets a new key under a new root.
		}
		hadNext := phase(before.Rotation) == v1.Publishing || before.CSR != "" && before.Serial != ""
		equal(c, "that "+a.Name+" signs with another key", a.Status.KeyID != before.KeyID, hadNext)
		key := c.secret(a).Data[privateKeyKey]
		c.check(slices.ContainsFunc(stored, func(file []byte) bool { return bytes.Equal(file, key) }), "%s signs with a key that was not stored", a.Name)
	}
}

// additionalRootsOver counts on each entry's having one root.
func additionalRootsOver(c *cluster, a *v1.CertificateAuthority) int {
	n := len(a.Spec.AdditionalRoots)
	for _, name := range c.above(a) {
		n += len(must(c.Issuer(name)).Spec().AdditionalRoots)
	}
	return n
}

func hmacEnding(c *cluster, k *v1.HMACKey) func() {
	// keys.json lists the newest first.
	newest := must(keyset.Parse(c.secret(k).Data[keyset.SetFile]))[0]
	return func() {
		equal(c, "the key of "+k.Name, c.data(k, keyset.KeyFile), string(newest.Secret))
		equal(c, "the key ID of "+k.Name, k.Status.KeyID, newest.ID)
		equal(c, "the number of keys that "+k.Name+" accepts", len(must(keyset.Parse(c.secret(k).Data[keyset.SetFile]))), 1)
	}
}
