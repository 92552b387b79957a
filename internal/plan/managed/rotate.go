package managed

import (
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
)

// maxRotateValue is the longest value of the annotation that is stored as it is.
const maxRotateValue = 128

// Rotations are the values of the rotate annotation that have been acted on. They
// are part of every kind's stored state.
type Rotations struct {
	// Rotate is the last, and EarlierRotates are those before it, oldest first.
	Rotate         string   `json:"rotate,omitempty"`
	EarlierRotates []string `json:"earlierRotates,omitempty"`
}

// RotationsIn returns the values of the annotation that a status remembers.
func RotationsIn(status *v1.Status) Rotations {
	return Rotations{Rotate: status.ObservedRotate, EarlierRotates: status.EarlierRotates}
}

// RotationsAtRest returns the values to assume for a Secret that has no record of any. The
// annotation then asks for a rotation only if it has changed since the last status.
func RotationsAtRest(object metav1.Object, status *v1.Status) Rotations {
	known := RotationsIn(status)
	if status.SecretName == "" {
		return known.With(known.InForce(object))
	}
	return known
}

// InForce returns the annotation's value if that is new, and otherwise the last
// one. So neither removing the annotation nor reverting it asks for anything.
func (r Rotations) InForce(object metav1.Object) string {
	value := object.GetAnnotations()[v1.RotateAnnotation]
	if len(value) > maxRotateValue {
		value = Digest(value)
	}
	if r.isPast(value) {
		return r.Rotate
	}
	return value
}

// IsAsked reports whether the annotation has a value that is yet to be acted on.
func (r Rotations) IsAsked(object metav1.Object) bool { return r.InForce(object) != r.Rotate }

// isPast reports whether a value was acted on before the last one. The empty value always counts
// as past.
func (r Rotations) isPast(value string) bool {
	return value != r.Rotate && (value == "" || slices.Contains(r.EarlierRotates, value))
}

// With returns r once a value has been acted on.
func (r Rotations) With(value string) Rotations {
	if value == r.Rotate || r.isPast(value) {
		return r
	}
	if r.Rotate != "" {
		r.EarlierRotates = Remember(r.EarlierRotates, r.Rotate)
	}
	r.Rotate = value
	return r
}

// CatchUp adds what a status knows to what a Secret does. Rotate changes only if
// the Secret is the older of the two, as after a restore.
func (r Rotations) CatchUp(status *v1.Status) Rotations {
	known := RotationsIn(status)
	if known.isPast(r.Rotate) {
		r.Rotate = known.Rotate
	}
	// Oldest first, so that what both are about to forget is forgotten.
	earlier := slices.Concat(known.EarlierRotates, []string{known.Rotate})
	earlier = slices.DeleteFunc(earlier, func(value string) bool { return slices.Contains(r.EarlierRotates, value) })
	if r.Rotate == known.Rotate {
		earlier = slices.Concat(r.EarlierRotates, earlier)
	} else {
		earlier = slices.Concat(earlier, r.EarlierRotates)
	}
	earlier = slices.DeleteFunc(earlier, func(value string) bool { return value == "" || value == r.Rotate })
	r.EarlierRotates = latest(earlier)
	return r
}

// Status starts the part of a status that all kinds have.
func (r Rotations) Status(secretName string, warnings []string) v1.Status {
	return v1.Status{SecretName: secretName, ObservedRotate: r.Rotate, EarlierRotates: r.EarlierRotates, Warnings: warnings}
}
