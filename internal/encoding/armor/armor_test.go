package armor

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/pem"
	"errors"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"pgregory.net/rapid"

	"certwright.io/certwright/test/rig/openssltest"
	"certwright.io/certwright/test/rig/testinput"
)

// sample has the shape of a public key, and base64 with both "+" and "/".
var (
	sample    = append([]byte{0x30, 0x81, 0x85, 0x30, 0, 0x03, 0x81, 0x80}, bytes.Repeat([]byte{0xfb, 0xef, 0xff, 0xff}, 32)...)
	samplePEM = toPEM("PUBLIC KEY", sample)
)

func toPEM(label string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}))
}

func toBase64(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }

func toUTF16(order binary.AppendByteOrder, s string) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

func wrappings(der []byte) map[string]string {
	text := toPEM("PUBLIC KEY", der)
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }
	return map[string]string{
		"PEM":                    text,
		"DER":                    string(der),
		"DER and a newline":      string(der) + "\r\n",
		"bare base64":            toBase64(string(der)) + "\n",
		"doubled base64":         toBase64(toBase64(string(der))),
		"base64 of PEM":          toBase64(text),
		"base64 of UTF-16":       toBase64(toUTF16(binary.LittleEndian, "\ufeff"+text)),
		"CRLF":                   replace("\n", "\r\n"),
		"CR":                     replace("\n", "\r"),
		"BOM":                    "\ufeff" + text,
		"UTF-16LE":               toUTF16(binary.LittleEndian, "\ufeff"+text),
		"UTF-16BE":               toUTF16(binary.BigEndian, "\ufeff"+text),
		"BOM after another file": "\ufeff" + toPEM("X", []byte{1}) + "\ufeff" + text,
		"appended by PowerShell": toPEM("X", []byte{1}) + toUTF16(binary.LittleEndian, text),
		"text around":            "0 s:CN = caf\xe9\n" + text + "---\nDONE\n",
		"other blocks around":    toPEM("EC PARAMETERS", []byte{6, 1, 1}) + text + toPEM("X", nil),
		"damaged other block":    "-----BEGIN CERTIFICATE-----\n!\n" + text,
		"joined with no break":   strings.TrimSpace(toPEM("X", nil)) + text,
		"indented":               "  " + replace("\n", "\n\t  "),
		"folded by YAML":         replace("\n", " "),
		"folded in the label":    replace(" ", "\n  "),
		"no whitespace":          replace("\n", "", " ", ""),
		"JSON string":            strconv.Quote(text),
		"JSON string, twice":     strconv.Quote(strconv.Quote(replace("\n", "\r\n"))),
		"JSON of PHP and .NET":   replace("\n", `\n`, "/", `\/`, "+", `\u002B`),
		"quoted by YAML":         replace("\n", "\\n\\\n  \\ "),
		"quoted in an e-mail":    "> " + replace("\n", "\n> "),
		"from a web page":        replace(" ", "\u00a0", "\n", "\u200b\u2028\u00a0"),
		"from a word processor":  replace("-----", "\u2014\u2013"),
		"with one dash a side":   replace("-----", "\u2014"),
		"a dash short":           text[1 : len(text)-2],
	}
}

func TestEveryWrappingYieldsTheDER(t *testing.T) {
	for name, input := range wrappings(sample) {
		if block, err := First([]byte(input), PublicKey); err != nil || !bytes.Equal(block.DER, sample) {
			t.Errorf("%s: got %x, %v", name, block.DER, err)
		}
	}
	testinput.Property(t, func(t *rapid.T) {
		bits := rapid.SliceOfN(rapid.Byte(), 1, 120).Draw(t, "bits")
		der := append([]byte{0x30, byte(len(bits) + 4), 0x30, 0, 0x03, byte(len(bits))}, bits...)
		for name, input := range wrappings(der) {
			if block, err := First([]byte(input), PublicKey); err != nil || !bytes.Equal(block.DER, der) {
				t.Fatalf("%s: got %x, %v", name, block.DER, err)
			}
		}
	})
}

func TestErrors(t *testing.T) {
	for _, tc := range []struct {
		name, input string
		is          error
		says        string
	}{
		{"empty", " \n", ErrNotFound, "no public key found; the input is empty"},
		{"a path", "/etc/ssl/key.pem", ErrNotFound, "not PEM, DER or base64"},
		{"other kinds", toPEM("CERTIFICATE", nil) + toPEM("RSA PRIVATE KEY", nil), ErrNotFound, "found a certificate and an RSA private key instead"},
		{"no END", samplePEM[:80], ErrMalformed, "END line is missing"},
		{"no BEGIN", samplePEM[40:], ErrMalformed, "BEGIN line is missing"},
		{"no END before a sound block", samplePEM[:80] + "\n" + samplePEM, ErrMalformed, "END line is missing"},
		{"damage after a sound block", samplePEM + strings.Replace(samplePEM, "M", "!", 1) + samplePEM, ErrMalformed, "not base64"},
		{"an unknown escape", strings.Replace(samplePEM, "/", `\u002f`, 1), ErrMalformed, "not base64"},
		{"short DER", string(sample[:50]), ErrMalformed, "cut short"},
		{"short base64", toBase64(string(sample))[:40], ErrMalformed, "cut short"},
	} {
		if _, err := All([]byte(tc.input), PublicKey); !errors.Is(err, tc.is) || !strings.Contains(err.Error(), tc.says) {
			t.Errorf("%s: got %v, want %v saying %q", tc.name, err, tc.is, tc.says)
		}
	}
	if _, err := First([]byte(samplePEM+strings.Repeat("\n", maxSize)), PublicKey); err == nil || !strings.Contains(err.Error(), "4 MiB") {
		t.Errorf("too large: got %v", err)
	}
}

func TestKindComesFromTheContent(t *testing.T) {
	ec := openssltest.File(t, openssltest.Run(t, "ecparam", "-name", "prime256v1", "-genkey"))
	rsa := openssltest.File(t, openssltest.Run(t, "genrsa", "1024"))
	for kind, args := range map[Kind][]string{
		Certificate:         {"req", "-x509", "-key", ec, "-subj", "/CN=a"},
		Request:             {"req", "-new", "-key", ec, "-subj", "/CN=a"},
		PrivateKey:          {"pkcs8", "-topk8", "-nocrypt", "-in", ec},
		EncryptedPrivateKey: {"pkcs8", "-topk8", "-passout", "pass:a", "-in", ec},
		ECPrivateKey:        {"ec", "-in", ec},
		RSAPrivateKey:       {"rsa", "-traditional", "-in", rsa},
		PublicKey:           {"pkey", "-pubout", "-in", ec},
		RSAPublicKey:        {"rsa", "-RSAPublicKey_out", "-in", rsa},
		PKCS7:               {"crl2pkcs7", "-nocrl"},
	} {
		der := openssltest.Run(t, append(args, "-outform", "DER")...)
		for _, input := range []string{der, toPEM("X509 CRL", []byte(der))} {
			if _, err := First([]byte(input), kind); err != nil {
				t.Error(err)
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, input := range wrappings(sample) {
		f.Add([]byte(input))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		blocks, err := All(data, PublicKey)
		if err != nil {
			if !errors.Is(err, ErrNotFound) && !errors.Is(err, ErrMalformed) {
				t.Fatalf("unclassified error: %v", err)
			}
			return
		}
		again, err := First([]byte(toPEM("PUBLIC KEY", blocks[0].DER)), PublicKey)
		if err != nil || !bytes.Equal(again.DER, blocks[0].DER) {
			t.Fatalf("%x came back as %x, %v", blocks[0].DER, again.DER, err)
		}
	})
}
