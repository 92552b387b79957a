package faults

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
)

func blocks(data []byte) (all []*pem.Block) {
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		all = append(all, block)
	}
	return all
}

func certificates(data []byte) (all []*x509.Certificate) {
	for _, block := range blocks(data) {
		if c, err := x509.ParseCertificate(block.Bytes); err == nil {
			all = append(all, c)
		}
	}
	return all
}

func pool(all []*x509.Certificate) *x509.CertPool {
	p := x509.NewCertPool()
	for _, c := range all {
		p.AddCert(c)
	}
	return p
}

// parseCRL returns nil for any other file.
func parseCRL(data []byte) *x509.RevocationList {
	if block, _ := pem.Decode(data); block != nil {
		data = block.Bytes
	}
	list, _ := x509.ParseRevocationList(data)
	return list
}

// revoked returns the serials on a Secret's CRLs, in hex.
func revoked(files map[string][]byte) (serials []string) {
	for _, data := range files {
		if list := parseCRL(data); list != nil {
			for _, entry := range list.RevokedCertificateEntries {
				serials = append(serials, entry.SerialNumber.Text(16))
			}
		}
	}
	return serials
}

func hmacKeys(keysJSON []byte) (keys []string) {
	var set struct{ Keys []struct{ K string } }
	_ = json.Unmarshal(keysJSON, &set) // garbage has no keys
	for _, jwk := range set.Keys {
		key, _ := base64.RawURLEncoding.DecodeString(jwk.K)
		keys = append(keys, string(key))
	}
	return keys
}
