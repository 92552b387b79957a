package plan

import (
	"fmt"
	"time"

	"k8s.io/apimachinery/pkg/labels"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
)

// ParseDuration reads a field of a spec, or returns the fallback if it is empty
// or bad. Its error starts with the field's name.
func ParseDuration(field string, text v1.Duration, fallback time.Duration) (time.Duration, error) {
	if text == "" {
		return fallback, nil
	}
	d, err := duration.Parse(string(text))
	if err != nil {
		return fallback, fmt.Errorf("%s: %w", field, err)
	}
	return d, nil
}

// WarnOfOverlap warns of a spec.rotation whose two waits do not fit each other.
func WarnOfOverlap(report *Report, propagation, overlap time.Duration) {
	if overlap < propagation {
		report.Warn("spec.rotation.overlap: %s is shorter than propagation, %s, so a slow workload may use the old key after others have dropped it; raise it",
			duration.Format(overlap), duration.Format(propagation))
	}
}

// Selects reports whether a selector takes in a namespace. Unknown labels are
// nil, and match only the empty selector: NotIn must not pass for want of them.
func Selects(selector labels.Selector, namespace labels.Set) bool {
	return selector.Empty() || namespace != nil && selector.Matches(namespace)
}
