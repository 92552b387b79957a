package keyring

import (
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/pkg/revocation"
)

// Open is [Load], brought forward to what the authority's status has seen, and
// without the keys that its spec says were stolen.
//
// The authority's decision and its dependants' view of it both start here. So a
// restored key cannot sign even in the moment before the authority is reconciled.
func Open(authority *v1.CertificateAuthority, data map[string][]byte) Keyring {
	status := &authority.Status
	r := Load(data).Clone().withMemoryOf(status)
	if status.KeyID != "" {
		r.Rotations = r.CatchUp(&status.Status)
		r = r.catchUp(status)
	}
	return r.WithoutRetired().withoutStolen(authority.Spec.CompromisedKeys, status.KeyID)
}

// withMemoryOf adds the used serials, retired keys and revocations that a status remembers. Those
// lists only grow, so it does not matter whether the status or the Secret is older.
func (r Keyring) withMemoryOf(status *v1.CertificateAuthorityStatus) Keyring {
	r.UsedSerials = managed.Union(r.UsedSerials, status.UsedSerials)
	r.RetiredKeys = r.RetiredKeys.CatchUp(status.RetiredKeys)
	var entries []revocation.Entry
	for _, revoked := range status.UnlistedRevocations {
		if entry, err := ParseRevocation(revoked.Serial, revoked.Reason, revoked.Time.Time); err == nil {
			entries = append(entries, entry)
		}
	}
	return r.WithRevoked(entries...)
}

// catchUp compares the keyring with a status that names a key.
//
//	the key that the status names is   so the Secret is       and
//	active                             as new, or older       what has since left is dropped
//	next                               older                  that key signs again at once
//	pending, or has a later            older, and lacks its   the active one signs nothing
//	  certificate than the active        certificate
//	retiring, or a former key          newer, unless its own  nothing changes
//	                                     key has retired
//	not there                          older, or another's    the key is lost
func (r Keyring) catchUp(status *v1.CertificateAuthorityStatus) Keyring {
	present := r.presentIn(status)
	hasRetired := r.RetiredKeys.Has(r.KeyID()) && r.KeyID() != status.KeyID && !r.stored.RetiredKeys.Has(r.KeyID())
	isPending := r.Pending != nil && r.Pending.KeyID() == status.KeyID
	wasReplaced := slices.Contains(r.Retiring, present) || present == nil && !isPending && slices.Contains(r.FormerKeys, status.KeyID)
	switch {
	case wasReplaced && !hasRetired:
		return r
	case present == nil:
		r.lacksPresentKey = !isPending
		r.Next = nil
	case present != r.Active && r.Active != nil:
		r = r.WithActive(present)
	}

	if active := r.Active; active != nil {
		hasLater := status.NotBefore != nil && status.NotBefore.After(active.Certificate().NotBefore)
		active.Superseded = present == nil || active.Fingerprint() != status.Fingerprint && hasLater
	}
	if len(status.TrustedRoots) > 0 {
		r = r.trustingOnly(status.TrustedRoots)
	}
	if r.lacksPresentKey {
		r.misplaced = slices.Concat(r.misplaced, r.unknownKeyFiles())
	}
	return r
}

// presentIn returns the generation that a status describes, or else one with its key.
func (r Keyring) presentIn(status *v1.CertificateAuthorityStatus) *Generation {
	var found *Generation
	for _, g := range r.Generations() {
		// A bare certificate does not count: ca.crt keeps that when a pair is swapped by hand.
		isOurs := g.KeyID() == status.KeyID && (g == r.Active || g.HasKey())
		if isOurs && (found == nil || g.Fingerprint() == status.Fingerprint && found.Fingerprint() != status.Fingerprint) {
			found = g
		}
	}
	return found
}

// trustingOnly drops the generations whose roots a status no longer has, from a Secret that is no
// newer than that status. It needs no list of retired keys, which a status may lack or have
// outgrown.
func (r Keyring) trustingOnly(roots []string) Keyring {
	isGone := func(g *Generation) bool { return !slices.Contains(roots, g.RootFingerprint()) }
	r.Retiring = slices.DeleteFunc(r.Retiring, isGone)
	if r.Active != nil && r.Active.Superseded && isGone(r.Active) {
		r.Active.RootRetired = true
	}
	if r.Next != nil && isGone(r.Next) {
		r.Next.Published = time.Time{}
	}
	return r
}

// unknownKeyFiles returns the files of the stored keys that are about to be dropped, though
// nothing says that those keys have retired.
func (r Keyring) unknownKeyFiles() []string {
	var names []string
	for _, g := range r.stored.Generations() {
		kept := r.Find(g.Fingerprint())
		if g.key != nil && !r.RetiredKeys.Has(g.KeyID()) && (kept == nil || kept.RootRetired) {
			names = append(names, r.stored.keyFile(g))
		}
	}
	return names
}

// withoutStolen retires all the keyring's keys as stolen if spec.compromisedKeys lists any of
// them, since they shared a Secret. Their replacement is left alone, because by then the listed
// key has retired.
func (r Keyring) withoutStolen(listed managed.CompromisedKeys, statusKeyID string) Keyring {
	held := r.KeyIDs()
	if r.lacksPresentKey {
		held = append(held, statusKeyID)
	}
	found := slices.ContainsFunc(held, func(id string) bool { return listed.Has(id) && !r.RetiredKeys.Has(id) })
	if found {
		for _, id := range held {
			// A key that an old backup lacks was never beside those in it.
			isBeside := r.Knows(id) && id != statusKeyID || id == statusKeyID && !r.lacksPresentKey
			if isBeside || listed.Has(id) {
				r.RetiredKeys = r.RetiredKeys.WithStolen(id)
			}
		}
		r.Retiring = nil
	}
	isUnlisted := func(id string) bool { return !listed.Has(id) }
	r.RetiredKeys = r.RetiredKeys.WithStolen(slices.DeleteFunc(r.RetiredKeys.IDs(), isUnlisted)...)
	if active := r.Active; active != nil && r.RetiredKeys.IsStolen(active.KeyID()) {
		active.Flaw = plan.Flawf(v1.ReasonUntrusted, "key %s was stolen", active.KeyID())
	}
	return r.WithoutRetired()
}

// WithoutRetired drops the retired keys, but for the active one, which needs a successor.
func (r Keyring) WithoutRetired() Keyring {
	hasRetired := func(g *Generation) bool { return r.RetiredKeys.Has(g.KeyID()) }
	r.Retiring = slices.DeleteFunc(slices.Clone(r.Retiring), hasRetired)
	if r.Next != nil && hasRetired(r.Next) {
		r.Next = nil
	}
	if r.Pending != nil && r.RetiredKeys.Has(r.Pending.KeyID()) {
		r.Pending = nil
	}
	return r
}
