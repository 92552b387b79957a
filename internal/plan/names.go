package plan

import (
	"fmt"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/othername"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/issuer"
)

// FromCSRUnvetted is [issuer.FromCSR] without its check of the subject and the names.
// The caller must put them to certrules.Identity, and knows which of its faults to let pass.
func FromCSRUnvetted(r *csr.Request) issuer.Request {
	return issuer.Request{Subject: r.Subject(), Names: r.Names(), PublicKey: r.PublicKey()}
}

// ParseOtherNames returns each of spec.otherNames in DER. Its error starts with a
// path below spec.
func ParseOtherNames(specified []v1.OtherName) ([][]byte, error) {
	var names [][]byte
	for i, other := range specified {
		name, err := othername.Parse(other.OID, other.UTF8Value)
		if err != nil {
			return nil, fmt.Errorf("otherNames[%d].%w", i, err)
		}
		names = append(names, name.DER())
	}
	return names, nil
}
