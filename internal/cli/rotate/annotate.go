package rotate

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

// CheckRoutine returns a [Verdict] if the annotation would do harm.
func (o *Object) CheckRoutine() error {
	if o.isKeyLost() {
		return Verdict(fmt.Sprintf("nothing was changed: %s reports KeyLost, so a rotation would make a key that nothing trusts\n"+
			"restore Secret %s from a backup; if there is none, start afresh with\n%s", o, o.secretName, o.annotateCommand()))
	}
	if supply := o.keySupply(); supply != "" {
		return Verdict(fmt.Sprintf("nothing was changed: the operator does not generate the key of %s; to rotate it, %s", o, supply))
	}
	if why := o.whyNotReady(); why != "" && len(o.status.Conditions) > 0 && o.keyID == "" && o.certificate.Certificate == "" {
		return Verdict(fmt.Sprintf("nothing was changed: %s has no key yet. %s", o, why))
	}
	return nil
}

func (o *Object) annotateCommand() string {
	return fmt.Sprintf(`kubectl annotate -n %s %s %s %s="$(date +%%s)" --overwrite`, o.name().Namespace, o.kind.shortName, o.name().Name, v1.RotateAnnotation)
}

// Annotate asks for a routine rotation, which [Object.CheckRoutine] has allowed.
// It returns the annotation's value.
func (o *Object) Annotate(ctx context.Context, c client.Writer, now time.Time) (string, Goal, error) {
	// A value acts only once, and the time alone may repeat.
	value := now.UTC().Format("20060102T150405Z") + "-" + rand.Text()[:8]
	var edit metav1.PartialObjectMetadata
	// With the UID, the patch fails on a namesake that was created since the check.
	edit.UID = o.stored.GetUID()
	metav1.SetMetaDataAnnotation(&edit.ObjectMeta, v1.RotateAnnotation, value)
	patch, err := json.Marshal(edit)
	if err != nil {
		return "", Goal{}, err
	}
	patched := o.kind.empty()
	patched.SetNamespace(o.name().Namespace)
	patched.SetName(o.name().Name)
	if err := c.Patch(ctx, patched, client.RawPatch(types.MergePatchType, patch)); err != nil {
		return "", Goal{}, fmt.Errorf("setting the annotation %s of %s: %w", v1.RotateAnnotation, o, err)
	}
	seen := func(latest *Object) bool {
		observed := latest.status.ObservedRotate
		// The operator never sees a value that is overwritten first. Its successor serves.
		superseded := observed != o.status.ObservedRotate && observed == latest.stored.GetAnnotations()[v1.RotateAnnotation]
		return observed == value || slices.Contains(latest.status.EarlierRotates, value) || superseded
	}
	return value, Goal{object: o, seen: seen, replaced: seen}, nil
}
