package cert

import (
	"fmt"
	"math/big"
	"regexp"
	"strings"
	"unicode"
)

// maxSerialBytes is from RFC 5280 §4.1.2.2.
const maxSerialBytes = 20

// serialText matches a serial once spaces and colons are gone. OpenSSL prints a
// small one twice, as "17 (0x11)".
var serialText = regexp.MustCompile(`^(?:serial(?:number)?=?)?(?:(?:0x)?([0-9a-f]+)|[0-9]+\(0x([0-9a-f]+)\))$`)

// ParseSerial reads a serial number as tools print it: "5f:1c", "5F 1C",
// "0x5f1c", "serial=5F1C" or "17 (0x11)". It is always hex, so "17" is 23.
func ParseSerial(s string) (*big.Int, error) {
	match := serialText.FindStringSubmatch(strings.Map(func(r rune) rune {
		// Windows' certificate dialog copies a left-to-right mark with the digits.
		if r == ':' || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, s))
	if match == nil {
		return nil, fmt.Errorf("%.100q is not a serial number; write it in hex, such as 5f:1c:09", s)
	}
	digits := strings.TrimLeft(match[1]+match[2], "0")
	if size := (len(digits) + 1) / 2; size > maxSerialBytes {
		return nil, fmt.Errorf("%.100q has %d bytes, and a serial number has at most %d; is it a fingerprint, or decimal?", s, size, maxSerialBytes)
	}
	serial, _ := new(big.Int).SetString("0"+digits, 16) // hex, by the pattern
	return serial, nil
}

// FormatSerial returns a serial number as hex bytes joined by colons: "5f:1c:09".
func FormatSerial(serial *big.Int) string {
	if serial.Sign() == 0 {
		return "00"
	}
	text := strings.ReplaceAll(fmt.Sprintf("% x", serial.Bytes()), " ", ":")
	if serial.Sign() < 0 {
		return "-" + text
	}
	return text
}
