package plan

import (
	"fmt"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/othername"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/san"
)

// FromCSRUnvetted is [issuer.FromCSR] without its check of the subject and the names.
// The caller must put them to certrules.Identity, and knows which of its faults to let pass.
func FromCSRUnvetted(r *csr.Request) issuer.Request {
	return issuer.Request{Subject: r.Subject(), Names: r.Names(), PublicKey: r.PublicKey()}
}

// ParseNames reads the alternative names of a request's spec. Its error starts with a path below spec.
func ParseNames(spec *v1.CertificateRequestSpec) (san.Names, error) {
	names, err := san.Parse(spec.DNSNames, spec.IPAddresses, spec.EmailAddresses, spec.URIs)
	if err != nil {
		return san.Names{}, err
	}
	for i, other := range spec.OtherNames {
		name, err := othername.Parse(other.OID, other.UTF8Value)
		if err != nil {
			return san.Names{}, fmt.Errorf("otherNames[%d].%w", i, err)
		}
		names.Other = append(names.Other, name.DER())
	}
	return names, nil
}
