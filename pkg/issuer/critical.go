package issuer

import (
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"maps"
	"slices"

	"certwright.io/certwright/internal/encoding/oid"
	"certwright.io/certwright/internal/encoding/signature"
)

// neverCritical are the extensions that must not be critical (RFC 5280 §4.2.1.1, §4.2.1.2, §4.2.2.1).
var neverCritical = []asn1.ObjectIdentifier{oid.AuthorityKeyIdentifier, oid.SubjectKeyIdentifier, oid.AuthorityInfoAccess}

// setCritical records only the flags that differ from the default, so that spelling out
// a default leaves the digest as it was.
func (p *profile) setCritical(flags map[string]bool) error {
	all := map[string]bool{}
	maps.Copy(all, p.Critical)
	for _, name := range slices.Sorted(maps.Keys(flags)) {
		id, err := oid.Extension(name)
		custom := slices.IndexFunc(p.Custom, hasID(id))
		switch {
		case err != nil:
			return fmt.Errorf("critical: %w", err)
		case flags[name] && slices.ContainsFunc(neverCritical, id.Equal):
			return fmt.Errorf("critical.%s: RFC 5280 forbids that, and clients could not read the result; remove it", name)
		case slices.ContainsFunc(managed, id.Equal):
			all[id.String()] = flags[name]
		case custom >= 0:
			p.Custom = slices.Clone(p.Custom)
			p.Custom[custom].Critical = flags[name]
		case flags[name]:
			return fmt.Errorf("critical.%s: the template has no such extension; add it under custom, or remove this", name)
		}
	}
	for _, id := range managed {
		if all[id.String()] == p.isCriticalByDefault(id) {
			delete(all, id.String())
		}
	}
	p.Critical = all
	return nil
}

// criticalInUse leaves out the flags of extensions that the template lacks.
func (p *profile) criticalInUse() map[string]bool {
	lacks := map[string]bool{
		oid.KeyUsage.String(): p.KeyUsage == 0, oid.ExtendedKeyUsage.String(): len(p.Usages) == 0,
		oid.NameConstraints.String(): p.Constraints.IsZero(), oid.CertificatePolicies.String(): len(p.Policies) == 0,
		oid.BasicConstraints.String(): p.omits(oid.BasicConstraints), oid.SubjectAltName.String(): p.omits(oid.SubjectAltName),
	}
	flags := maps.Clone(p.Critical)
	maps.DeleteFunc(flags, func(id string, _ bool) bool { return lacks[id] })
	return flags
}

func (p *profile) isCriticalByDefault(id asn1.ObjectIdentifier) bool {
	switch {
	case id.Equal(oid.BasicConstraints):
		return p.CA
	case id.Equal(oid.ExtendedKeyUsage):
		return p.isForTimeStamps()
	}
	return id.Equal(oid.KeyUsage) || id.Equal(oid.NameConstraints)
}

// isForTimeStamps reports whether RFC 3161 §2.3 applies, which wants the usage critical.
func (p *profile) isForTimeStamps() bool {
	return !p.CA && len(p.Usages) == 1 && p.Usages[0].Equal(oid.TimeStamping)
}

// markCritical changes the flags in a draft. crypto/x509 gives no say over most, but
// writes an extra extension in the place of its own.
func (r Request) markCritical(draft *x509.Certificate) error {
	p := r.Template.profile()
	if len(p.Critical) == 0 && !p.isForTimeStamps() {
		return nil
	}
	extensions, err := signature.ExtensionsOf(draft)
	if err != nil {
		return err
	}
	for _, e := range extensions {
		critical, isSet := p.Critical[e.Id.String()]
		if !isSet && e.Id.Equal(oid.ExtendedKeyUsage) {
			critical, isSet = p.isForTimeStamps(), true
		}
		if isSet {
			e.Critical = critical
			draft.ExtraExtensions = append(slices.DeleteFunc(draft.ExtraExtensions, hasID(e.Id)), e)
		}
	}
	return nil
}
