package e2e

import (
	. "github.com/onsi/ginkgo/v2"

	"certwright.io/certwright/test/rig/openssltest"
)

// An outsideCA is a root whose key only OpenSSL has seen.
type outsideCA struct{ certificate, keyFile string }

func newOpenSSLKey() string {
	return openssltest.Run(GinkgoTB(), "genpkey", "-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256")
}

func newOutsideCA(subject string) outsideCA {
	t := GinkgoTB()
	keyFile := openssltest.File(t, newOpenSSLKey())
	certificate := openssltest.Run(t, "req", "-x509", "-new", "-key", keyFile, "-subj", subject, "-days", "3650", "-addext", "keyUsage=critical,keyCertSign,cRLSign")
	return outsideCA{certificate, keyFile}
}

func (ca outsideCA) sign(request string) string {
	t := GinkgoTB()
	return openssltest.Run(t, "x509", "-req", "-in", openssltest.File(t, request),
		"-CA", openssltest.File(t, ca.certificate), "-CAkey", ca.keyFile, "-days", "1825", "-copy_extensions", "copy")
}

// issue returns the data of a workload's Secret.
func (ca outsideCA) issue(host string) map[string][]byte {
	t := GinkgoTB()
	key := newOpenSSLKey()
	request := openssltest.Run(t, "req", "-new", "-key", openssltest.File(t, key), "-subj", "/CN="+host,
		"-addext", "subjectAltName=DNS:"+host, "-addext", "extendedKeyUsage=serverAuth,clientAuth")
	return map[string][]byte{"tls.crt": []byte(ca.sign(request)), "tls.key": []byte(key), "ca.crt": []byte(ca.certificate)}
}
