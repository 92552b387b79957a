package revoke

import (
	"context"
	"fmt"
	"math/big"
	"slices"

	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

const makeRoom = "to make room, rotate it, and remove the older entries from spec.revoke once the old key has retired"

// Revoke adds a serial to the authority's spec.revoke, and reports whether that changed the list.
func (t *Target) Revoke(ctx context.Context, c client.Client, serial *big.Int, reason revocation.Reason) (bool, error) {
	return cli.Edit(ctx, c, hierarchy.AuthorityID(t.Authority()), func(latest *resource.Resource) error {
		return addEntry(latest.Authority, serial, reason)
	})
}

// Check returns the error that [Target.Revoke] would, and writes nothing.
func (t *Target) Check(serial *big.Int, reason revocation.Reason) error {
	return addEntry(t.issuer.DeepCopy(), serial, reason)
}

// Warnings says what may keep a revocation from having its effect.
func (t *Target) Warnings() []string {
	var warnings []string
	if t.issuer.Spec.Revocation == nil {
		warnings = append(warnings, "the authority has no CRL or OCSP, so no client will learn of this; set its spec.revocation")
	}
	if t.issuer.Status.Revoked >= authority.MaxRevoked {
		warnings = append(warnings, fmt.Sprintf("the authority remembers %d serials, which is the most, so its status may refuse this one; %s", authority.MaxRevoked, makeRoom))
	}
	return warnings
}

// Entry returns an item of spec.revoke in YAML.
func Entry(serial *big.Int, reason revocation.Reason) string {
	// The serial is quoted, or YAML would read 12:34 as a number.
	return fmt.Sprintf("{serial: %q, reason: %s}", cert.FormatSerial(serial), reason)
}

// addEntry makes an authority's spec.revoke list a serial. As in the operator, only
// keyCompromise replaces the reason of a serial that is listed already.
func addEntry(ca *v1.CertificateAuthority, serial *big.Int, reason revocation.Reason) error {
	i := indexOfSerial(ca.Spec.Revoke, serial)
	switch {
	case i < 0 && len(ca.Spec.Revoke) >= authority.MaxRevoked:
		return fmt.Errorf("nothing was revoked: authority %s lists %d serials, which is the most; %s", client.ObjectKeyFromObject(ca), authority.MaxRevoked, makeRoom)
	case i < 0:
		ca.Spec.Revoke = append(ca.Spec.Revoke, v1.RevokeEntry{Serial: cert.FormatSerial(serial), Reason: reason.String()})
	case reason == revocation.KeyCompromise:
		ca.Spec.Revoke[i].Reason = reason.String()
	}
	return nil
}

// indexOfSerial compares numbers, since a serial has many spellings.
func indexOfSerial(entries []v1.RevokeEntry, serial *big.Int) int {
	return slices.IndexFunc(entries, func(e v1.RevokeEntry) bool {
		listed, err := cert.ParseSerial(e.Serial)
		return err == nil && listed.Cmp(serial) == 0
	})
}
