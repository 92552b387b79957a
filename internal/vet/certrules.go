package vet

import (
	"crypto/x509"

	"certwright.io/certwright/internal/certrules"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/san"
)

// IsCA is [certrules.IsCA].
func IsCA(c *x509.Certificate) bool { return certrules.IsCA(c) }

// Identity is [certrules.Identity].
func Identity(subject dn.Name, names san.Names) error { return certrules.Identity(subject, names) }
