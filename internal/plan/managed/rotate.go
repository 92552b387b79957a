package managed

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
)

// maxRotateValue is the longest value of the annotation that is stored as it is.
const maxRotateValue = 128

// RotateValue returns the value of the rotate annotation that is in force, given
// the last one acted on. Removing the annotation asks for nothing.
func RotateValue(object metav1.Object, last string) string {
	value := object.GetAnnotations()[v1.RotateAnnotation]
	switch {
	case value == "":
		return last
	case len(value) > maxRotateValue:
		return Digest(value)
	}
	return value
}

// RotateBaseline returns the value of the annotation that asks for nothing, for
// a Secret that has no record of one. Only a change since the last status asks.
func RotateBaseline(object metav1.Object, status *v1.Status) string {
	if status.SecretName == "" {
		return RotateValue(object, status.ObservedRotate)
	}
	return status.ObservedRotate
}
