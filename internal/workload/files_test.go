package workload_test

import (
	"encoding/pem"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/workload"
)

func TestWhichChangesOfABundleRestart(t *testing.T) {
	// Each letter stands for a root.
	files := func(pairs ...string) map[string][]byte {
		data := map[string][]byte{}
		for i := 0; i < len(pairs); i += 2 {
			for _, root := range []byte(pairs[i+1]) {
				data[pairs[i]] = append(data[pairs[i]], pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: []byte{root}})...)
			}
		}
		return data
	}
	before := files("ca.crt", "ab", "bundle.crt", "abx", "roots.pem", "ab")
	for change, test := range map[string]struct {
		after    map[string][]byte
		restarts bool
	}{
		"a new order":             {files("ca.crt", "ba", "bundle.crt", "bax", "roots.pem", "ba"), false},
		"another name":            {files("ca.crt", "ab", "bundle.crt", "abx", "roots.pem", "ab", "more.pem", "abx"), false},
		"a root less":             {files("ca.crt", "b", "bundle.crt", "bx", "roots.pem", "b"), true},
		"other public roots":      {files("ca.crt", "ab", "bundle.crt", "aby", "roots.pem", "ab"), true},
		"a name for another file": {files("ca.crt", "ab", "bundle.crt", "abx", "roots.pem", "abx"), true},
	} {
		object := &metav1.ObjectMeta{Annotations: map[string]string{}}
		workload.Stamp(object, before, test.after, time.Now())
		if got := metav1.HasAnnotation(*object, managed.ChangedAnnotation); got != test.restarts {
			t.Errorf("%s restarts: %v, want %v", change, got, test.restarts)
		}
	}
}
