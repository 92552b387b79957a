// Package revocation tells clients which certificates a CA has revoked, through
// CRLs (RFC 5280 §5) and OCSP (RFC 6960).
//
// It keeps no list of its own and reads no clock: the caller supplies both.
package revocation

import (
	"fmt"
	"math/big"
	"slices"
	"strings"
	"time"
)

// An Entry is one revoked certificate. Its JSON form is stable.
type Entry struct {
	Serial *big.Int  `json:"serial"`
	Reason Reason    `json:"reason,omitempty"`
	Time   time.Time `json:"time"`
}

// checkEntries refuses an entry that cannot be encoded, or that would be encoded with another meaning.
func checkEntries(entries []Entry) error {
	for i, e := range entries {
		switch {
		case e.Serial == nil || e.Time.IsZero():
			return fmt.Errorf("entry %d lacks its serial or its time; set both", i)
		case !e.Reason.known():
			return fmt.Errorf("entry %d has %v, which is not one for revoking; use one of RFC 5280 §5.3.1", i, e.Reason)
		}
	}
	return nil
}

// A Reason is a code of RFC 5280 §5.3.1.
type Reason int

// The reasons for revoking. The code 7 is unused, and 8 un-revokes.
const (
	Unspecified          Reason = 0
	KeyCompromise        Reason = 1
	CACompromise         Reason = 2
	AffiliationChanged   Reason = 3
	Superseded           Reason = 4
	CessationOfOperation Reason = 5
	CertificateHold      Reason = 6
	PrivilegeWithdrawn   Reason = 9
	AACompromise         Reason = 10
)

var reasonNames = []string{
	Unspecified: "unspecified", KeyCompromise: "keyCompromise", CACompromise: "cACompromise",
	AffiliationChanged: "affiliationChanged", Superseded: "superseded", CessationOfOperation: "cessationOfOperation",
	CertificateHold: "certificateHold", PrivilegeWithdrawn: "privilegeWithdrawn", AACompromise: "aACompromise",
}

// ParseReason reads a reason's name in RFC 5280, in any letter case.
func ParseReason(name string) (Reason, error) {
	code := slices.IndexFunc(reasonNames, func(known string) bool { return known != "" && strings.EqualFold(known, name) })
	if code < 0 {
		known := strings.Fields(strings.Join(reasonNames, " "))
		return 0, fmt.Errorf("%q is not a reason for revoking; use one of %s", name, strings.Join(known, ", "))
	}
	return Reason(code), nil
}

// String returns the reason's name in RFC 5280.
func (r Reason) String() string {
	if !r.known() {
		return fmt.Sprintf("reason %d", int(r))
	}
	return reasonNames[r]
}

func (r Reason) known() bool { return r >= 0 && int(r) < len(reasonNames) && reasonNames[r] != "" }

// backdate lets a client whose clock is slow accept a new CRL or response.
const backdate = 5 * time.Minute
