package issuer

import (
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/hex"
	"encoding/json"
	"net/netip"
	"slices"
	"strings"
)

// Digest is equal for templates that describe the same certificate, however
// they were put together. It is the same in every release.
//
// The order of a list counts only for URLs, which clients try in turn: sorting
// a root's name constraints in a manifest is no reason to replace the root.
func (t Template) Digest() string {
	p := *t.profile()
	p.Usages = sorted(p.Usages, slices.Compare)
	p.Policies = sorted(p.Policies, func(a, b x509.OID) int { return strings.Compare(a.String(), b.String()) })
	p.Custom = sorted(p.Custom, func(a, b pkix.Extension) int { return slices.Compare(a.Id, b.Id) })
	p.Constraints = NameConstraints{p.Constraints.Permitted.sorted(), p.Constraints.Excluded.sorted()}
	p.Critical = p.criticalInUse()
	encoded, err := json.Marshal(p)
	if err != nil {
		panic(err) // With admits only values that encode.
	}
	sum := sha256.Sum256(encoded)
	return hex.EncodeToString(sum[:])
}

func (s Subtrees) sorted() Subtrees {
	return Subtrees{
		DNSNames:       sorted(s.DNSNames, strings.Compare),
		IPRanges:       sorted(s.IPRanges, netip.Prefix.Compare),
		EmailAddresses: sorted(s.EmailAddresses, strings.Compare),
		URIDomains:     sorted(s.URIDomains, strings.Compare),
	}
}

func sorted[T any](list []T, compare func(a, b T) int) []T {
	return slices.SortedFunc(slices.Values(list), compare)
}
