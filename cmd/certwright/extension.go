package main

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"certwright.io/certwright/internal/cli/describe"
	"certwright.io/certwright/internal/encoding/oid"
)

// parseExtension reads NAME=[critical,]VALUE, a subset of OpenSSL's syntax.
func parseExtension(text string) (e pkix.Extension, err error) {
	name, list, _ := strings.Cut(text, "=")
	e.Id, err = oid.Extension(strings.TrimSpace(name))
	if err != nil {
		return e, err
	}
	values := strings.Fields(strings.ReplaceAll(list, ",", " "))
	if len(values) > 0 && strings.EqualFold(values[0], "critical") {
		e.Critical = true
		values = values[1:]
	}
	digits, raw := strings.CutPrefix(strings.ToUpper(strings.Join(values, "")), "DER:")
	switch {
	case len(values) == 0:
		err = errors.New("it has no value; write NAME=[critical,]VALUE")
	case raw:
		e.Value, err = hex.DecodeString(strings.ReplaceAll(digits, ":", ""))
		if err != nil {
			err = errors.New("what follows DER: must be hex, like DER:0500")
		}
	case e.Id.Equal(oid.KeyUsage):
		e.Value, err = encodeKeyUsage(values)
	case e.Id.Equal(oid.ExtendedKeyUsage):
		e.Value, err = encodeExtendedKeyUsage(values)
	case e.Id.Equal(oid.BasicConstraints):
		e.Value, err = encodeBasicConstraints(values)
	case e.Id.Equal(oid.SubjectAltName):
		err = errors.New("give names with --dns, --ip, --email and --uri")
	default:
		err = errors.New("write this extension's value as DER:<hex>")
	}
	return e, err
}

func encodeKeyUsage(names []string) ([]byte, error) {
	bits := asn1.BitString{Bytes: make([]byte, 2)}
	for _, name := range names {
		i := slices.IndexFunc(describe.KeyUsages, func(usage string) bool { return strings.EqualFold(usage, name) })
		if i < 0 {
			return nil, fmt.Errorf("%q is not a key usage; use %s", name, strings.Join(describe.KeyUsages, ", "))
		}
		bits.Bytes[i/8] |= 0x80 >> (i % 8)
		bits.BitLength = max(bits.BitLength, i+1)
	}
	bits.Bytes = bits.Bytes[:(bits.BitLength+7)/8]
	return asn1.Marshal(bits)
}

func encodeExtendedKeyUsage(names []string) ([]byte, error) {
	usages := make([]asn1.ObjectIdentifier, len(names))
	for i, name := range names {
		usage, err := oid.Usage(name)
		if err != nil {
			return nil, err
		}
		usages[i] = usage
	}
	return asn1.Marshal(usages)
}

func encodeBasicConstraints(values []string) ([]byte, error) {
	constraints := describe.BasicConstraints{PathLen: -1}
	for _, value := range values {
		key, setting, _ := strings.Cut(strings.ToLower(value), ":")
		length, err := strconv.ParseUint(setting, 10, 8)
		switch {
		case key == "ca" && (setting == "true" || setting == "false"):
			constraints.IsCA = setting == "true"
		case key == "pathlen" && err == nil:
			constraints.PathLen = int(length)
		default:
			return nil, fmt.Errorf("%q is not CA:TRUE, CA:FALSE or pathlen:<0 to 255>", value)
		}
	}
	if !constraints.IsCA && constraints.PathLen >= 0 {
		return nil, errors.New("only a CA has a path length; add CA:TRUE")
	}
	return asn1.Marshal(constraints)
}
