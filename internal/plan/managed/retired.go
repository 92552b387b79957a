package managed

import (
	"slices"
	"strings"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
)

// RetiredKeys is the memory of the keys that an object is done with for good, oldest first.
// All three kinds use it. The object's Secret and its status each have the list, so that
// either can tell when the other has been put back in time. No method changes its receiver.
type RetiredKeys []v1.RetiredKey

// Has reports whether a key has retired.
func (r RetiredKeys) Has(id string) bool { return r.index(id) >= 0 }

// IsStolen reports whether a key has retired in an emergency.
func (r RetiredKeys) IsStolen(id string) bool {
	i := r.index(id)
	return i >= 0 && r[i].Stolen
}

func (r RetiredKeys) index(id string) int {
	return slices.IndexFunc(r, func(k v1.RetiredKey) bool { return k.ID == id })
}

// With returns the list with more keys. A key that was once called stolen stays so.
func (r RetiredKeys) With(keys ...v1.RetiredKey) RetiredKeys {
	r = slices.Clone(r)
	for _, k := range keys {
		if i := r.index(k.ID); i >= 0 {
			r[i].Stolen = r[i].Stolen || k.Stolen
		} else {
			r = append(r, k)
		}
	}
	return r
}

// WithStolen returns the list with some keys that were stolen.
func (r RetiredKeys) WithStolen(ids ...string) RetiredKeys {
	for _, id := range ids {
		r = r.With(v1.RetiredKey{ID: id, Stolen: true})
	}
	return r
}

// Retire returns the list with each key of before that is not in held. In an emergency
// those keys count as stolen. If the list is then too long, it forgets the oldest keys
// that were not stolen.
func (r RetiredKeys) Retire(before, held []string, emergency bool) RetiredKeys {
	r = slices.Clone(r)
	for _, id := range before {
		if id != "" && !slices.Contains(held, id) && !r.Has(id) {
			r = append(r, v1.RetiredKey{ID: id, Stolen: emergency})
		}
	}
	for len(r) > remembered {
		// The newest keys stay in any case, since a backup is likeliest to have those.
		i := max(0, slices.IndexFunc(r[:len(r)-remembered/2], func(k v1.RetiredKey) bool { return !k.Stolen }))
		r = slices.Delete(r, i, i+1)
	}
	return r
}

// IDs returns the keys' identifiers.
func (r RetiredKeys) IDs() []string {
	var ids []string
	for _, k := range r {
		ids = append(ids, k.ID)
	}
	return ids
}

// CatchUp adds what a status knows to what a Secret does.
func (r RetiredKeys) CatchUp(known []v1.RetiredKey) RetiredKeys {
	secretIsNewer := len(known) > 0 && r.Has(known[len(known)-1].ID)
	if secretIsNewer {
		return RetiredKeys(known).With(r...)
	}
	return r.With(known...)
}

// CompromisedKeys is spec.compromisedKeys.
type CompromisedKeys []string

// Has reports whether a key is listed, as it is or as OpenSSL would print it.
func (c CompromisedKeys) Has(id string) bool {
	return slices.ContainsFunc(c, func(listed string) bool { return namesKey(listed, id) })
}

var separators = strings.NewReplacer(":", "", " ", "", "\t", "", "\r", "", "\n", "")

func namesKey(listed, id string) bool {
	return id != "" && (listed == id || strings.EqualFold(separators.Replace(listed), id))
}

// WarnOfUnknown warns of each entry that is none of an object's keys, past or present.
func (c CompromisedKeys) WarnOfUnknown(report *plan.Report, known []string, retired RetiredKeys) {
	known = slices.Concat(known, retired.IDs())
	for i, listed := range c {
		if !slices.ContainsFunc(known, func(id string) bool { return namesKey(listed, id) }) {
			report.Warn("spec.compromisedKeys[%d]: %q is no key that this object has or remembers, so nothing was replaced; copy the identifier from status.keyID", i, listed)
		}
	}
}
