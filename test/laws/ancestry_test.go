package laws

import (
	"slices"

	v1 "certwright.io/certwright/api/v1"
)

// ancestry returns an object with every authority whose roots it follows or has followed.
func (j *judge) ancestry(o object) []name {
	all := j.withIssuers(nameOf(o))
	// Trust is not passed on: those that are trusted bring only their own roots.
	for _, n := range slices.Clone(all) {
		a := j.state().authority(n)
		if a == nil {
			continue
		}
		for _, entry := range a.Spec.AdditionalRoots {
			if ref := entry.AuthorityRef; ref != nil {
				all = append(all, j.withIssuers(name{Namespace: ref.Namespace, Name: string(ref.Name)})...)
			}
		}
	}
	return all
}

// withIssuers returns a name with those of its present and former issuers, and theirs.
func (j *judge) withIssuers(start name) []name {
	all := []name{start}
	for i := 0; i < len(all); i++ {
		o := j.state().find(all[i])
		if o == nil {
			continue
		}
		above := j.signers(o)
		if i := slices.IndexFunc(above, func(n name) bool { return j.state().find(n) != nil }); i >= 0 {
			above = slices.Clone(above[:i+1])
		}
		if a, ok := o.(*v1.CertificateAuthority); ok {
			for _, text := range a.Status.FormerIssuers {
				above = append(above, resolve(a.Namespace, text))
			}
		}
		for _, n := range above {
			if !slices.Contains(all, n) {
				all = append(all, n)
			}
		}
	}
	return all
}

// nextSigners returns the authorities behind the next certificates of some others.
func (j *judge) nextSigners(of []name) (all []name) {
	for _, n := range of {
		if a := j.state().authority(n); a != nil && j.filesOf(a).next != "" {
			all = append(all, j.keepersAbove(j.filesOf(a).chains[1][0])...)
		}
	}
	return all
}

// takesRootsFrom reports whether an entry of additionalRoots leads to an authority,
// or to one below it.
func (j *judge) takesRootsFrom(a *v1.CertificateAuthority, other name) bool {
	return slices.ContainsFunc(a.Spec.AdditionalRoots, func(entry v1.AdditionalRoot) bool {
		return slices.ContainsFunc(j.state().objects, func(o object) bool {
			isNamed := entry.AuthorityRef != nil && string(entry.AuthorityRef.Name) == o.GetName() ||
				entry.SecretRef != nil && string(entry.SecretRef.Name) == secretOf(o).Name
			return isNamed && slices.Contains(j.withIssuers(nameOf(o)), other)
		})
	})
}

// signers returns the authorities behind an object's certificate, the nearest first. They
// are those that keep the keys of its chain, whatever they are called now.
func (j *judge) signers(o object) []name {
	text, own := fieldsOf(o).certificate.Issuer, j.filesOf(o).own
	switch {
	case text == "" && len(own) > 0:
		return j.keepersAbove(own[0])
	case text == "" || text[0] == '(':
		return nil
	case len(own) == 0 || !j.isUsable(o):
		return []name{resolve(o.GetNamespace(), text)}
	}
	return j.keepersAbove(own[0])
}

func (j *judge) keepersAbove(c *certificate) (all []name) {
	for c = j.issuerOf[c]; c != nil && j.keeper[c.keyID] != (name{}); c = j.issuerOf[c] {
		all = append(all, j.keeper[c.keyID])
	}
	return all
}
