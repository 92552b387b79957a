package rotate

import (
	"context"
	"fmt"
	"slices"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/resource"
)

// These are the CRDs' limits on spec.compromisedKeys.
const (
	maxCompromisedKeys = 256
	maxKeyIDLength     = 128
)

// Declare adds the stolen keys to spec.compromisedKeys. It returns the lines of YAML
// that say the same. For a request, which has no such field, it does nothing.
func (t *Theft) Declare(ctx context.Context, c client.Client, dryRun bool) ([]string, error) {
	if t.object.Request != nil {
		return nil, nil
	}
	var listed []string
	_, err := cli.Edit(ctx, c, t.object.ID, func(latest *resource.Resource) error {
		t.object = Object{latest}
		// A rotation may have added a key since the last read. But if someone else has
		// listed the stolen keys first, a new key is their replacement.
		if len(t.unlisted()) > 0 {
			t.read(ctx, c)
		}
		listed = slices.Concat(t.object.compromisedKeys(), t.unlisted())
		switch {
		case len(listed) > maxCompromisedKeys:
			return fmt.Errorf("it would list %d keys, and %d is the most; remove the oldest, once no backup holds them", len(listed), maxCompromisedKeys)
		case dryRun:
		case latest.Authority != nil:
			latest.Authority.Spec.CompromisedKeys = listed
		default:
			latest.HMACKey.Spec.CompromisedKeys = &listed
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("spec.compromisedKeys of %s: %w", t.object, err)
	}
	yaml := []string{"# For " + t.object.String() + ", if it is kept in Git", "spec:", "  compromisedKeys:"}
	for _, id := range listed {
		yaml = append(yaml, fmt.Sprintf("  - %q", id))
	}
	return yaml, nil
}

// unlisted returns the IDs of the stolen keys that spec.compromisedKeys lacks, each once.
func (t *Theft) unlisted() []string {
	var ids []string
	for _, key := range t.keys {
		if !slices.Contains(t.object.compromisedKeys(), key.ID) && !slices.Contains(ids, key.ID) {
			ids = append(ids, key.ID)
		}
	}
	return ids
}

func (o Object) compromisedKeys() []string {
	switch {
	case o.Authority != nil:
		return o.Authority.Spec.CompromisedKeys
	case o.HMACKey != nil && o.HMACKey.Spec.CompromisedKeys != nil:
		return *o.HMACKey.Spec.CompromisedKeys
	}
	return nil
}
