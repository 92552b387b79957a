package offline

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/resource"
)

const (
	recordFile    = managed.RecordKey
	recordVersion = 1
)

// A record is what a folder keeps beside its data. This is a stored format:
// every version that was ever written must stay readable.
type record struct {
	Version     int               `json:"version"`
	Type        corev1.SecretType `json:"type,omitempty"`
	Labels      map[string]string `json:"labels,omitempty"`
	Annotations map[string]string `json:"annotations,omitempty"`
	// Object is the Secret's owner as last given, with its status.
	Object json.RawMessage `json:"object,omitempty"`
}

// A folder is one Secret on disk.
type folder struct {
	secret *corev1.Secret
	// owner is nil if no object has been recorded.
	owner *resource.Resource
	// record is the content of recordFile, or nil if there is none.
	record []byte
}

func newFolder(name types.NamespacedName) *folder {
	return &folder{secret: &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: name.Namespace, Name: name.Name}, Data: map[string][]byte{}}}
}

func encodeRecord(secret *corev1.Secret, owner *resource.Resource) []byte {
	r := record{Version: recordVersion, Type: secret.Type, Labels: secret.Labels, Annotations: secret.Annotations}
	if owner != nil {
		r.Object = managed.Encode(withReadyOnly(owner).Object)
	}
	data, _ := json.MarshalIndent(r, "", "  ") // A record holds only text, and JSON that has just been encoded.
	return append(data, '\n')
}

// withReadyOnly returns an object as a record has it. The other conditions follow from Ready.
func withReadyOnly(owner *resource.Resource) *resource.Resource {
	stored := owner.WithStatusOf(owner)
	stored.Status.Conditions = slices.DeleteFunc(slices.Clone(owner.Status.Conditions), func(c metav1.Condition) bool { return c.Type != v1.ConditionReady })
	return stored
}

// setRecord fills in the folder from the content of its recordFile.
func (f *folder) setRecord(data []byte) error {
	damaged := errors.New("it is damaged; restore the folder from a backup")
	var r record
	err := json.Unmarshal(data, &r)
	switch {
	case r.Version > recordVersion:
		return fmt.Errorf("it has format version %d, and this release knows only up to %d; upgrade Certwright", r.Version, recordVersion)
	case err != nil, r.Version < 1:
		return damaged
	}
	f.record = data
	f.secret.Type = r.Type
	f.secret.Labels = r.Labels
	f.secret.Annotations = r.Annotations
	if r.Object == nil {
		return nil
	}
	var kind metav1.TypeMeta
	if json.Unmarshal(r.Object, &kind) != nil {
		return damaged
	}
	owner := resource.New(kind.Kind)
	if owner == nil || json.Unmarshal(r.Object, owner) != nil {
		return damaged
	}
	// Moving a folder renames its namespace, as a restore may.
	owner.SetNamespace(f.secret.Namespace)
	f.owner = resource.Of(owner)
	return nil
}
