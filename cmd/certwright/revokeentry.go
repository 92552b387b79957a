package main

import (
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	ca "certwright.io/certwright/internal/plan/authority"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

const makeRoom = "to make room, rotate it, and remove the older entries from spec.revoke once the old key has retired"

// untilOurTurn outlasts a script that revokes many certificates at once.
var untilOurTurn = wait.Backoff{Steps: 100, Duration: 50 * time.Millisecond, Jitter: 4}

// indexOfSerial compares numbers, since a serial has many spellings.
func indexOfSerial(entries []v1.RevokeEntry, serial *big.Int) int {
	return slices.IndexFunc(entries, func(e v1.RevokeEntry) bool {
		listed, err := cert.ParseSerial(e.Serial)
		return err == nil && listed.Cmp(serial) == 0
	})
}

// addEntry edits the authority in memory. As in the operator, only
// keyCompromise replaces an earlier reason.
func addEntry(authority *v1.CertificateAuthority, serial *big.Int, entry v1.RevokeEntry) (changed bool, _ error) {
	entries := authority.Spec.Revoke
	switch i := indexOfSerial(entries, serial); {
	case i < 0 && len(entries) >= ca.MaxRevoked:
		return false, fmt.Errorf("nothing was revoked: authority %s lists %d serials, which is the most; %s", client.ObjectKeyFromObject(authority), ca.MaxRevoked, makeRoom)
	case i < 0:
		authority.Spec.Revoke = append(authority.Spec.Revoke, entry)
	case entry.Reason == revocation.KeyCompromise.String() && entries[i].Reason != entry.Reason:
		entries[i].Reason = entry.Reason
	default:
		return false, nil
	}
	return true, nil
}

// storeEntry writes on condition of the resource version, so that it cannot
// drop an entry that someone else has just added.
func storeEntry(cmd *cobra.Command, c client.Client, authority *v1.CertificateAuthority, serial *big.Int, entry v1.RevokeEntry) error {
	name, changed := client.ObjectKeyFromObject(authority), false
	err := retry.RetryOnConflict(untilOurTurn, func() (err error) {
		var stored v1.CertificateAuthority
		if err := c.Get(cmd.Context(), name, &stored); err != nil {
			return err
		}
		edited := stored.DeepCopy()
		changed, err = addEntry(edited, serial, entry)
		if !changed {
			return err
		}
		return c.Patch(cmd.Context(), edited, client.MergeFromWithOptions(&stored, client.MergeFromWithOptimisticLock{}))
	})
	if err != nil {
		return err
	}
	if !changed {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Serial %s is already in spec.revoke of authority %s.\n", entry.Serial, name)
		return err
	}
	warnOfAuthority(cmd, authority)
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "Added serial %s (%s) to spec.revoke of authority %s.\n", entry.Serial, entry.Reason, name)
	return err
}

func printEntry(cmd *cobra.Command, authority *v1.CertificateAuthority, serial *big.Int, entry v1.RevokeEntry) error {
	if _, err := addEntry(authority.DeepCopy(), serial, entry); err != nil {
		return err
	}
	warnOfAuthority(cmd, authority)
	// Quoted, or YAML would read a serial such as 12:34 as a number.
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "# For spec.revoke of CertificateAuthority %s\n- {serial: %q, reason: %s}\n", client.ObjectKeyFromObject(authority), entry.Serial, entry.Reason)
	return err
}

func warnOfAuthority(cmd *cobra.Command, authority *v1.CertificateAuthority) {
	if authority.Spec.Revocation == nil {
		cmd.PrintErrln("warning: the authority has no CRL or OCSP, so no client will learn of this; set its spec.revocation")
	}
	if authority.Status.Revoked >= ca.MaxRevoked {
		cmd.PrintErrf("warning: the authority remembers %d serials, which is the most, so its status may refuse this one; %s\n", ca.MaxRevoked, makeRoom)
	}
}
