package rotate

import (
	"context"
	"fmt"
	"slices"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// The CRDs' limits on spec.compromisedKeys.
const (
	maxCompromisedKeys = 256
	maxKeyIDLength     = 128
)

// conflictBackoff outlasts the status updates of a busy rotation.
var conflictBackoff = wait.Backoff{Steps: 100, Duration: 20 * time.Millisecond, Jitter: 4}

// Declare adds the keys to spec.compromisedKeys, on condition of the resource
// version, so that it drops nobody else's entry. It returns the lines of YAML that
// say the same, or none for a request, which has no such field.
func (t *Theft) Declare(ctx context.Context, c client.Client, dryRun bool) ([]string, error) {
	if t.object.request != nil {
		return nil, nil
	}
	var listed []string
	err := retry.RetryOnConflict(conflictBackoff, func() error {
		listed = t.merged()
		switch {
		case len(listed) > maxCompromisedKeys:
			return fmt.Errorf("it would list %d keys, and %d is the most; remove the oldest, once no backup holds them", len(listed), maxCompromisedKeys)
		case dryRun, t.isListed():
			return nil
		}
		err := t.write(ctx, c, listed)
		if apierrors.IsConflict(err) {
			if err := t.refresh(ctx, c); err != nil {
				return err
			}
		}
		return err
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

func (t *Theft) write(ctx context.Context, c client.Writer, listed []string) error {
	o := t.object
	var edited client.Object
	if o.authority != nil {
		authority := o.authority.DeepCopy()
		authority.Spec.CompromisedKeys = listed
		edited = authority
	} else {
		hmacKey := o.hmacKey.DeepCopy()
		hmacKey.Spec.CompromisedKeys = &listed
		edited = hmacKey
	}
	if err := c.Patch(ctx, edited, client.MergeFromWithOptions(o.stored, client.MergeFromWithOptimisticLock{})); err != nil {
		return err
	}
	t.object = newObject(edited)
	return nil
}

// refresh follows a conflict, which may come from a rotation that added a key.
func (t *Theft) refresh(ctx context.Context, c client.Reader) error {
	latest, err := t.object.kind.get(ctx, c, t.object.name())
	if err != nil {
		return err
	}
	t.object = latest
	if t.isListed() {
		// Someone else was first, so a new key is the replacement.
		return nil
	}
	again, err := latest.ReadTheft(ctx, c)
	if err != nil {
		return err
	}
	for _, key := range again.keys {
		t.add(key)
	}
	t.secrets = append(t.secrets, again.secrets...)
	return nil
}

func (t *Theft) isListed() bool { return len(t.merged()) == len(t.object.compromisedKeys()) }

// merged returns spec.compromisedKeys, followed by the stolen keys that it lacks.
func (t *Theft) merged() []string {
	listed := slices.Clone(t.object.compromisedKeys())
	for _, key := range t.keys {
		if !slices.Contains(listed, key.ID) {
			listed = append(listed, key.ID)
		}
	}
	return listed
}

func (o *Object) compromisedKeys() []string {
	switch {
	case o.authority != nil:
		return o.authority.Spec.CompromisedKeys
	case o.hmacKey != nil && o.hmacKey.Spec.CompromisedKeys != nil:
		return *o.hmacKey.Spec.CompromisedKeys
	}
	return nil
}
