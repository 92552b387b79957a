package rotate

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli"
)

// CheckRoutine returns a [cli.Verdict] if a routine rotation is impossible, or would do harm.
func (o Object) CheckRoutine() error {
	if o.isKeyLost() {
		return cli.Verdict(fmt.Sprintf("nothing was changed: %s reports KeyLost, so a rotation would make a key that nothing trusts\n"+
			"restore Secret %s from a backup; if there is none, start afresh with\n%s", o, o.SecretName, o.annotateCommand()))
	}
	if supply := o.keySupply(); supply != "" {
		return cli.Verdict(fmt.Sprintf("nothing was changed: the operator does not generate the key of %s; to rotate it, %s", o, supply))
	}
	if why := o.whyNotReady(); why != "" && len(o.Status.Conditions) > 0 && o.KeyID == "" && o.Certificate.Certificate == "" {
		return cli.Verdict(fmt.Sprintf("nothing was changed: %s has no key yet. %s", o, why))
	}
	return nil
}

func (o Object) annotateCommand() string {
	return fmt.Sprintf(`kubectl annotate -n %s %s %s %s="$(date +%%s)" --overwrite`, o.GetNamespace(), shortNames[o.ID.Kind], o.GetName(), v1.RotateAnnotation)
}

// Annotate asks for a routine rotation, which [Object.CheckRoutine] has allowed.
// It returns the annotation's value.
func (o Object) Annotate(ctx context.Context, c client.Writer, now time.Time) (string, Goal, error) {
	// A value acts only once, and the time alone may repeat.
	value := now.UTC().Format("20060102T150405Z") + "-" + rand.Text()[:8]
	patch := &metav1.PartialObjectMetadata{
		TypeMeta: metav1.TypeMeta{APIVersion: v1.GroupVersion.String(), Kind: o.ID.Kind},
		ObjectMeta: metav1.ObjectMeta{
			Namespace: o.GetNamespace(),
			Name:      o.GetName(),
			// With the UID, the patch fails if the object was deleted and created again since the check.
			UID:         o.GetUID(),
			Annotations: map[string]string{v1.RotateAnnotation: value},
		},
	}
	if err := c.Patch(ctx, patch, client.Merge); err != nil {
		return "", Goal{}, fmt.Errorf("setting the annotation %s of %s: %w", v1.RotateAnnotation, o, err)
	}
	seen := func(latest Object) bool {
		observed := latest.Status.ObservedRotate
		// The operator never sees a value that is overwritten first. The later value then starts the rotation.
		superseded := observed != o.Status.ObservedRotate && observed == latest.GetAnnotations()[v1.RotateAnnotation]
		return observed == value || slices.Contains(latest.Status.EarlierRotates, value) || superseded
	}
	return value, Goal{object: o, seen: seen, replaced: seen}, nil
}
