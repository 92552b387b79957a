package signing

import (
	"crypto/x509"
	"strings"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/vet"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
)

// This file has what is asked for, but that some clients refuse, or that may not be meant.

// ParseSubject reads spec.subject.
func ParseSubject(text v1.Subject, report *plan.Report) (dn.Name, error) {
	name, err := dn.Parse(string(text))
	if err != nil {
		return dn.Name{}, plan.Problemf(v1.ReasonInvalidSpec, "spec.subject: %v", err)
	}
	if warning := vet.SubjectText(string(text)); warning != "" {
		report.Warn("spec.subject: %s", warning)
	}
	return name, nil
}

func warnOfOverrides(o issuer.Overrides, report *plan.Report) {
	if n := o.Serial.RandomBytes; n > 0 && n < 8 {
		report.Warn("spec.serial.randomBytes: serials of %d bytes may repeat; prefer 8 or more", n)
	}
}

// WarnOfLeaf warns of what clients refuse in the first certificate of a stored chain, whoever
// signed it. A fault further up the chain is for its own authority to report.
func WarnOfLeaf(chain []*x509.Certificate, report *plan.Report) {
	for _, f := range vet.Chain(chain) {
		if f.Position == 0 {
			report.Warn("%s", withField(f, chain))
		}
	}
}

// WarnOfAuthority warns of what clients refuse anywhere in an authority's chain. field is the
// field of the spec that brought the chain, or "" if the chain was signed here.
func WarnOfAuthority(chain []*x509.Certificate, field string, report *plan.Report) {
	for _, f := range vet.Chain(chain) {
		if field != "" {
			f.Field = field
		} else if f.Position > 0 {
			f.Field = "issuerRef"
		}
		report.Warn("%s", withField(f, chain))
	}
}

// refuseUseless fails if no client could take a certificate that has just been signed.
func refuseUseless(chain []*x509.Certificate) error {
	var causes []string
	for _, f := range vet.Refusal(chain) {
		causes = append(causes, withField(f, chain))
	}
	if causes == nil {
		return nil
	}
	return plan.Problemf(v1.ReasonInvalidSpec, "no client could take the certificate, so it is not issued. %s", strings.Join(causes, ". "))
}

func withField(f vet.Finding, chain []*x509.Certificate) string {
	if f.Field == "" {
		return f.Describe(chain)
	}
	return "spec." + f.Field + ": " + f.Describe(chain)
}
