package signing

import (
	"crypto"
	"crypto/x509"

	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
)

// This file has what is signed as asked, but that some clients refuse.

func warnOfOverrides(o issuer.Overrides, report *plan.Report) {
	if o.Hash == crypto.SHA224 {
		report.Warn("spec.hash: Go programs cannot verify sha224; prefer sha256")
	}
	if n := o.Serial.RandomBytes; n > 0 && n < 8 {
		report.Warn("spec.serial.randomBytes: serials of %d bytes may repeat; prefer 8 or more", n)
	}
}

// WarnOfCertificate is for one that is stored, whoever signed it.
func WarnOfCertificate(c *x509.Certificate, report *plan.Report) {
	if keys.AlgorithmOf(c.PublicKey) == keys.Ed448 {
		report.Warn("the key is Ed448, which Go programs cannot verify; prefer Ed25519 or ECDSA-P256")
	}
}
