package armor

import (
	"bytes"

	"certwright.io/certwright/internal/encoding/spki"
)

// UnpackPKCS12 is the command that turns whatever OpenSSL reads into PEM.
const UnpackPKCS12 = "`openssl pkcs12 -legacy -in old.p12 -aes256 -out new.pem`"

// berHeaders start a SEQUENCE whose length is left open, or is padded.
var berHeaders = []struct {
	start  string
	length int
}{{"\x30\x80", 2}, {"\x30\x83\x00", 5}, {"\x30\x84\x00", 6}}

// asBER reports whether data is in BER, which NSS, Bouncy Castle and Windows may write.
// The block's Damage gives the command that converts it. form is "PEM" or "DER", for -inform.
func asBER(data []byte, form string) (Block, bool) {
	for _, header := range berHeaders {
		if !bytes.HasPrefix(data, []byte(header.start)) || len(data) <= header.length {
			continue
		}
		kind, command := unknown, "`openssl x509 -inform "+form+" -in old.crt -out new.pem`, or the same with req or pkey"
		switch content := data[header.length:]; {
		case bytes.HasPrefix(content, []byte("\x02\x01\x03")): // its version
			kind, command = PKCS12, UnpackPKCS12
		case content[0] == 0x06: // its type
			kind, command = PKCS7, "`openssl cms -cmsout -inform "+form+" -in old.p7b -noout -certsout new.pem`"
		}
		return Block{Kind: kind, Damage: spki.Unsupported("the encoding BER is not supported; convert the file with " + command)}, true
	}
	return Block{}, false
}
