package plan

import (
	certificatesv1 "k8s.io/api/certificates/v1"

	v1 "certwright.io/certwright/api/v1"
)

// The usages of a CertificateSigningRequest, as a spec would name them. Those
// that would let the holder speak for the authority are missing on purpose.
var (
	keyUsageNames = map[certificatesv1.KeyUsage]string{
		certificatesv1.UsageSigning:           "digitalSignature",
		certificatesv1.UsageDigitalSignature:  "digitalSignature",
		certificatesv1.UsageContentCommitment: "contentCommitment",
		certificatesv1.UsageKeyEncipherment:   "keyEncipherment",
		certificatesv1.UsageKeyAgreement:      "keyAgreement",
		certificatesv1.UsageDataEncipherment:  "dataEncipherment",
		certificatesv1.UsageEncipherOnly:      "encipherOnly",
		certificatesv1.UsageDecipherOnly:      "decipherOnly",
	}
	extendedUsageNames = map[certificatesv1.KeyUsage]string{
		certificatesv1.UsageAny:             "any",
		certificatesv1.UsageServerAuth:      "serverAuth",
		certificatesv1.UsageClientAuth:      "clientAuth",
		certificatesv1.UsageCodeSigning:     "codeSigning",
		certificatesv1.UsageEmailProtection: "emailProtection",
		certificatesv1.UsageSMIME:           "emailProtection",
		certificatesv1.UsageTimestamping:    "timeStamping",
		certificatesv1.UsageIPsecEndSystem:  "1.3.6.1.5.5.7.3.5",
		certificatesv1.UsageIPsecTunnel:     "1.3.6.1.5.5.7.3.6",
		certificatesv1.UsageIPsecUser:       "1.3.6.1.5.5.7.3.7",
		certificatesv1.UsageMicrosoftSGC:    "1.3.6.1.4.1.311.10.3.3",
		certificatesv1.UsageNetscapeSGC:     "2.16.840.1.113730.4.1",
	}
)

// extensionsFor returns exactly the usages that were asked for, and approved.
func extensionsFor(usages []certificatesv1.KeyUsage) (*v1.Extensions, error) {
	e := &v1.Extensions{KeyUsage: []string{}, ExtendedKeyUsage: []string{}}
	for i, usage := range usages {
		if name, ok := keyUsageNames[usage]; ok {
			e.KeyUsage = append(e.KeyUsage, name)
		} else if name, ok := extendedUsageNames[usage]; ok {
			e.ExtendedKeyUsage = append(e.ExtendedKeyUsage, name)
		} else {
			return nil, problem(v1.ReasonInvalidSpec, "spec.usages[%d]: %q is only for authorities; ask again without it, or apply a CertificateAuthority", i, usage)
		}
	}
	return e, nil
}
