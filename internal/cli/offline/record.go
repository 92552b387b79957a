package offline

import (
	"encoding/json"
	"errors"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/managed"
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
	owner manifest.Object
	// record is the content of recordFile, or nil if there is none.
	record []byte
}

func newFolder(name types.NamespacedName) *folder {
	return &folder{secret: &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: name.Namespace, Name: name.Name}, Data: map[string][]byte{}}}
}

// isRecordOf is false for a nil folder.
func (f *folder) isRecordOf(id hierarchy.ID) bool {
	return f != nil && f.owner != nil && idOf(f.owner) == id
}

func encodeRecord(secret *corev1.Secret, owner manifest.Object) (data []byte, err error) {
	r := record{Version: recordVersion, Type: secret.Type, Labels: secret.Labels, Annotations: secret.Annotations}
	if owner != nil {
		r.Object, err = json.Marshal(owner)
		if err != nil {
			return nil, err
		}
	}
	data, err = json.MarshalIndent(r, "", "  ")
	return append(data, '\n'), err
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
	f.owner = nil
	if r.Object == nil {
		return nil
	}
	var kind metav1.TypeMeta
	if json.Unmarshal(r.Object, &kind) != nil {
		return damaged
	}
	f.owner = manifest.New(kind.Kind)
	if f.owner == nil || json.Unmarshal(r.Object, f.owner) != nil {
		return damaged
	}
	// Moving a folder renames its namespace, as a restore may.
	f.owner.SetNamespace(f.secret.Namespace)
	return nil
}
