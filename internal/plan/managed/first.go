package managed

import (
	"slices"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/source"
)

// CheckFirstKey returns an error if an authority or an HMAC key must not be given its first key,
// because there is reason to think that it has a key already.
func (d *Draft) CheckFirstKey(sources source.Namespace, requireExisting bool) error {
	owned := sources.SecretsOf(Owner(d.kind, d.owner.GetName()))
	others := slices.DeleteFunc(owned, func(name string) bool { return name == d.Name })
	switch {
	case len(others) > 0:
		return plan.Problemf(v1.ReasonSecretConflict, "spec.secretName: Secret %q holds the key of an earlier %s of this name, and a new one in %q would be trusted by nobody; create this again with secretName: %[1]s, or delete that Secret to start afresh",
			slices.Min(others), d.kind, d.Name)
	case requireExisting:
		return plan.Problemf(v1.ReasonSourceNotFound, "spec.requireExistingKey: there is no key in Secret %q; restore that Secret, or remove the field to start afresh", d.Name)
	}
	return nil
}
