package cert_test

import (
	"math/big"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/test/rig/testinput"
)

func TestParseSerial(t *testing.T) {
	for input, want := range map[string]string{
		"5f:1c": "5f:1c", "5F 1C\n": "5f:1c", "0x5F1C": "5f:1c", "serial=5F1C": "5f:1c", "\u200e00 5f\u00a01c": "5f:1c",
		"17": "17", "Serial Number: 17 (0x11)": "11", "abc": "0a:bc", "0": "00",
	} {
		if got, err := cert.ParseSerial(input); err != nil || cert.FormatSerial(got) != want {
			t.Errorf("ParseSerial(%q) = %x, %v; want %s", input, got, err, want)
		}
	}
	for _, input := range []string{"", ":", "0x", "-1", "5g", "1_0", "1" + strings.Repeat("00", 20)} {
		if got, err := cert.ParseSerial(input); err == nil {
			t.Errorf("ParseSerial(%q) = %x", input, got)
		}
	}
}

func checkSerialRoundTrip(t rapid.TB, serial *big.Int) {
	if got, err := cert.ParseSerial(cert.FormatSerial(serial)); err != nil || got.Cmp(serial) != 0 {
		t.Fatalf("%x came back as %x, %v", serial, got, err)
	}
}

func TestSerialRoundTrip(t *testing.T) {
	testinput.Property(t, func(t *rapid.T) {
		checkSerialRoundTrip(t, new(big.Int).SetBytes(rapid.SliceOfN(rapid.Byte(), 0, 20).Draw(t, "serial")))
	})
}

func FuzzParseSerial(f *testing.F) {
	f.Add("serial=5F:1c")
	f.Add("17 (0x11)")
	f.Fuzz(func(t *testing.T, s string) {
		if serial, err := cert.ParseSerial(s); err == nil {
			checkSerialRoundTrip(t, serial)
		}
	})
}
