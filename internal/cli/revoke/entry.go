package revoke

import (
	"context"
	"fmt"
	"math/big"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

const makeRoom = "to make room, rotate it, and remove the older entries from spec.revoke once the old key has retired"

// conflictBackoff outlasts a script that revokes many certificates at once.
var conflictBackoff = wait.Backoff{Steps: 100, Duration: 50 * time.Millisecond, Jitter: 4}

// Revoke adds a serial to the authority's spec.revoke, and reports whether that
// changed it. It writes on condition of the resource version, so that it cannot
// drop an entry that someone else has just added.
func (t *Target) Revoke(ctx context.Context, c client.Client, serial *big.Int, reason revocation.Reason) (bool, error) {
	changed := false
	err := retry.RetryOnConflict(conflictBackoff, func() error {
		var stored v1.CertificateAuthority
		if err := c.Get(ctx, t.Authority(), &stored); err != nil {
			return err
		}
		edited, err := withEntry(&stored, serial, reason)
		changed = edited != nil
		if !changed {
			return err
		}
		return c.Patch(ctx, edited, client.MergeFromWithOptions(&stored, client.MergeFromWithOptimisticLock{}))
	})
	return changed, err
}

// Check is [Target.Revoke] without the write.
func (t *Target) Check(serial *big.Int, reason revocation.Reason) error {
	_, err := withEntry(t.issuer, serial, reason)
	return err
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
	// Quoted, or YAML would read a serial such as 12:34 as a number.
	return fmt.Sprintf("{serial: %q, reason: %s}", cert.FormatSerial(serial), reason)
}

// withEntry returns a copy of an authority that lists a serial, or nil if it does
// already. As in the operator, only keyCompromise replaces an earlier reason.
func withEntry(ca *v1.CertificateAuthority, serial *big.Int, reason revocation.Reason) (*v1.CertificateAuthority, error) {
	edited := ca.DeepCopy()
	entries := ca.Spec.Revoke
	i := indexOfSerial(entries, serial)
	switch {
	case i < 0 && len(entries) >= authority.MaxRevoked:
		return nil, fmt.Errorf("nothing was revoked: authority %s lists %d serials, which is the most; %s", client.ObjectKeyFromObject(ca), authority.MaxRevoked, makeRoom)
	case i < 0:
		edited.Spec.Revoke = append(edited.Spec.Revoke, v1.RevokeEntry{Serial: cert.FormatSerial(serial), Reason: reason.String()})
	case reason == revocation.KeyCompromise && entries[i].Reason != reason.String():
		edited.Spec.Revoke[i].Reason = reason.String()
	default:
		return nil, nil
	}
	return edited, nil
}

// indexOfSerial compares numbers, since a serial has many spellings.
func indexOfSerial(entries []v1.RevokeEntry, serial *big.Int) int {
	return slices.IndexFunc(entries, func(e v1.RevokeEntry) bool {
		listed, err := cert.ParseSerial(e.Serial)
		return err == nil && listed.Cmp(serial) == 0
	})
}
