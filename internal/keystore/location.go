package keystore

import (
	"cmp"
	"encoding/json"

	v1 "certwright.io/certwright/api/v1"
)

// A Location says where a key is: it is spec.privateKey without the algorithm. The zero
// Location is the authority's own Secret. Its JSON is part of a stored format.
type Location v1.AuthorityKey

// LocationOf returns the location that spec.privateKey names. The spec may be nil.
func LocationOf(spec *v1.AuthorityKey) Location {
	location := Location(*cmp.Or(spec, &v1.AuthorityKey{}))
	location.Algorithm = ""
	return location
}

// IsSecret reports whether the location is the authority's own Secret.
func (l Location) IsSecret() bool { return l == Location{} }

// storedLocation has each store under its name in the spec, but for PKCS#11, whose fields
// format 1 has at the top.
type storedLocation struct {
	*v1.PKCS11Key
	v1.AuthorityKey
}

// MarshalJSON implements [json.Marshaler].
func (l Location) MarshalJSON() ([]byte, error) {
	stored := storedLocation{l.PKCS11, v1.AuthorityKey(l)}
	stored.PKCS11 = nil
	return json.Marshal(stored)
}

// UnmarshalJSON implements [json.Unmarshaler].
func (l *Location) UnmarshalJSON(data []byte) error {
	var stored storedLocation
	err := json.Unmarshal(data, &stored)
	stored.PKCS11 = stored.PKCS11Key
	*l = LocationOf(&stored.AuthorityKey)
	return err
}
