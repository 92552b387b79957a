package main

import (
	"encoding/json"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

// floorWorkers is how many requests a floor has in hand at once.
const floorWorkers = 8

// A floor is a client that signs nothing. For each request it creates a Secret with the
// files that the operator wrote for one request, and patches the status.
type floor struct {
	files map[string][]byte
	patch []byte
}

// floors returns the bare floor, whose status is one condition, and the floor that writes
// the operator's whole status.
func (r *rig) floors(sample types.NamespacedName) (bare, full floor) {
	var secret corev1.Secret
	check(r.Get(r.ctx, sample, &secret))
	ready := fmt.Sprintf(`{"type":"Ready","status":"True","reason":"Issued","message":"","lastTransitionTime":%q}`, time.Now().Format(time.RFC3339))
	bare = floor{secret.Data, fmt.Appendf(nil, `{"status":{"conditions":[%s]}}`, ready)}
	full = floor{secret.Data, fmt.Appendf(nil, `{"status":%s}`, must(json.Marshal(r.request(sample).Status)))}
	return bare, full
}

func (f floor) write(r *rig, request *v1.CertificateRequest) error {
	secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: request.Namespace, Name: request.Name}, Type: corev1.SecretTypeTLS, Data: f.files}
	if err := r.Create(r.ctx, secret.DeepCopy()); err != nil {
		return err
	}
	return r.Status().Patch(r.ctx, request.DeepCopy(), client.RawPatch(types.MergePatchType, f.patch))
}
