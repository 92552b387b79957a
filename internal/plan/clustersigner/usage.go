package clustersigner

import certificatesv1 "k8s.io/api/certificates/v1"

// This file translates the key usages of Kubernetes' certificates API, which
// cert-manager spells alike, into the names that spec.extensions has for them.

var keyUsages = map[certificatesv1.KeyUsage]string{
	certificatesv1.UsageSigning:           "digitalSignature",
	certificatesv1.UsageDigitalSignature:  "digitalSignature",
	certificatesv1.UsageContentCommitment: "contentCommitment",
	certificatesv1.UsageKeyEncipherment:   "keyEncipherment",
	certificatesv1.UsageKeyAgreement:      "keyAgreement",
	certificatesv1.UsageDataEncipherment:  "dataEncipherment",
	certificatesv1.UsageCertSign:          "keyCertSign",
	certificatesv1.UsageCRLSign:           "cRLSign",
	certificatesv1.UsageEncipherOnly:      "encipherOnly",
	certificatesv1.UsageDecipherOnly:      "decipherOnly",
}

var extendedKeyUsages = map[certificatesv1.KeyUsage]string{
	certificatesv1.UsageAny:             "any",
	certificatesv1.UsageServerAuth:      "serverAuth",
	certificatesv1.UsageClientAuth:      "clientAuth",
	certificatesv1.UsageCodeSigning:     "codeSigning",
	certificatesv1.UsageEmailProtection: "emailProtection",
	certificatesv1.UsageSMIME:           "emailProtection",
	certificatesv1.UsageTimestamping:    "timeStamping",
	certificatesv1.UsageOCSPSigning:     "OCSPSigning",
	certificatesv1.UsageIPsecEndSystem:  "1.3.6.1.5.5.7.3.5",
	certificatesv1.UsageIPsecTunnel:     "1.3.6.1.5.5.7.3.6",
	certificatesv1.UsageIPsecUser:       "1.3.6.1.5.5.7.3.7",
	certificatesv1.UsageMicrosoftSGC:    "1.3.6.1.4.1.311.10.3.3",
	certificatesv1.UsageNetscapeSGC:     "2.16.840.1.113730.4.1",
}

// KeyUsage returns a usage's name in extensions.keyUsage, or "" if it is not of that kind.
func KeyUsage(u certificatesv1.KeyUsage) string { return keyUsages[u] }

// ExtendedKeyUsage is [KeyUsage] for extensions.extendedKeyUsage.
func ExtendedKeyUsage(u certificatesv1.KeyUsage) string { return extendedKeyUsages[u] }
