package describe

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// String returns the item as lines for a person to read. Each value has a line
// of its own, so that none can pass for two.
func (item Item) String() string {
	var b strings.Builder
	b.WriteString(strings.ToUpper(string(item.Type[:1])) + string(item.Type[1:]) + "\n")
	line := func(label string, values ...string) {
		for _, value := range values {
			if value != "" {
				fmt.Fprintf(&b, "  %-29s %s\n", label, Printable(value))
				label = ""
			}
		}
	}
	line("Label", item.Label)
	line("Subject", item.Subject)
	line("Issuer", item.Issuer)
	line("Serial", item.Serial)
	if !item.NotBefore.IsZero() {
		line("Not before", item.NotBefore.UTC().Format(time.RFC3339))
	}
	if !item.NotAfter.IsZero() {
		line("Not after", item.NotAfter.UTC().Format(time.RFC3339))
	}
	if item.Version != 0 {
		line("Version", strconv.Itoa(item.Version))
	}
	line("Key", string(item.KeyAlgorithm))
	line("Public key SHA-256", item.PublicKeySHA256)
	line("Key ID", item.KeyID)
	line("Signature", item.SignatureAlgorithm)
	line("Fingerprint SHA-256", item.Fingerprint)
	for _, e := range item.Extensions {
		if e.Critical {
			e.Name += " (critical)"
		}
		if len(e.Values) == 0 {
			e.Values = []string{"DER:" + e.DER}
		}
		line(e.Name, e.Values...)
	}
	line("Attributes", item.Attributes...)
	line("Revoked", item.Revoked...)
	line("Warning", item.Warnings...)
	return b.String()
}

// Printable escapes whatever could break a line or command a terminal.
func Printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsPrint(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return b.String()
}
