package certrules

import (
	"encoding/asn1"
	"slices"
	"strings"

	"certwright.io/certwright/pkg/dn"
)

// DirectoryConstraints reads the constraints on subjects from the value of a nameConstraints
// extension. crypto/x509 skips them, and imported corporate CAs often have them.
func DirectoryConstraints(extension []byte) (permitted, excluded []dn.Name) {
	type subtree struct{ Base asn1.RawValue }
	var constraints struct {
		Permitted []subtree `asn1:"optional,tag:0"`
		Excluded  []subtree `asn1:"optional,tag:1"`
	}
	if _, err := asn1.Unmarshal(extension, &constraints); err != nil {
		return nil, nil // crypto/x509 has refused such a certificate already.
	}
	names := func(subtrees []subtree) (names []dn.Name) {
		for _, s := range subtrees {
			if name, err := dn.FromDER(s.Base.Bytes); err == nil && s.Base.Tag == tagDirectoryName {
				names = append(names, name)
			}
		}
		return names
	}
	return names(constraints.Permitted), names(constraints.Excluded)
}

// UnderName reports whether subject starts with the RDNs of base, and so is within that constraint.
func UnderName(subject, base dn.Name) bool {
	have, want := subject.RDNs(), base.RDNs()
	return len(have) >= len(want) && slices.EqualFunc(have[:len(want)], want, func(a, b []dn.Attribute) bool {
		return slices.Equal(canonical(a), canonical(b))
	})
}

// canonical returns an RDN in the form that OpenSSL compares: in any order, with runs of white
// space as one, and with ASCII letters, but no others, in either case.
func canonical(rdn []dn.Attribute) (attributes []string) {
	for _, a := range rdn {
		words := strings.FieldsFunc(a.Value, func(r rune) bool { return strings.ContainsRune(" \t\n\v\f\r", r) })
		attributes = append(attributes, a.Type.String()+"="+strings.Map(lowerASCII, strings.Join(words, " ")))
	}
	slices.Sort(attributes)
	return attributes
}

func lowerASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r + 'a' - 'A'
	}
	return r
}
