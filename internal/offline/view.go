package offline

import (
	"crypto"
	"errors"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/token"
	"certwright.io/certwright/pkg/keys"
)

// A view is the [plan.World] of one object's decision.
type view struct {
	*run
	subject *resource
}

func (r *run) Signer(name types.NamespacedName) (*plan.Signer, error) {
	o := r.authorities[name]
	if o == nil {
		return nil, nil
	}
	if o.signer == nil {
		secret, _, err := r.secret(o.secretName)
		if err != nil {
			return nil, err
		}
		o.signer = plan.NewSigner(o.authority().DeepCopy(), secret)
	}
	return o.signer, nil
}

func (r *run) Source(kind string, name types.NamespacedName) (map[string][]byte, error) {
	if kind == plan.KindSecret {
		// Only a folder that Certwright keeps is more recent than a manifest.
		secret, _, err := r.secret(name)
		if declared := find(r.set.Secrets, name); declared != nil && (secret == nil || secret.Labels[plan.ManagedLabel] == "") {
			return declared.Data, nil
		}
		if secret == nil {
			return nil, err
		}
		return secret.Data, nil
	}
	configMap := find(r.set.ConfigMaps, name)
	if configMap == nil {
		return nil, nil
	}
	data := map[string][]byte{}
	maps.Copy(data, configMap.BinaryData)
	for key, value := range configMap.Data {
		data[key] = []byte(value)
	}
	return data, nil
}

func (r *run) NamespaceLabels(namespace string) (labels.Set, error) {
	set := labels.Set{corev1.LabelMetadataName: namespace}
	if declared := find(r.set.Namespaces, types.NamespacedName{Name: namespace}); declared != nil {
		set = labels.Merge(declared.Labels, set)
	}
	return set, nil
}

func (r *run) Privileged(namespace string) bool {
	return slices.Contains(r.ClusterAuthorityNamespaces, namespace)
}

func (*run) NewKey(algorithm keys.Algorithm) (crypto.Signer, error) { return keys.Generate(algorithm) }

func (r *run) TokenKey(uri string, pin []byte) (crypto.Signer, error) {
	key, err := r.Tokens.Key(uri, pin)
	if errors.Is(err, token.ErrInvalid) {
		return nil, &plan.Problem{Reason: v1.ReasonInvalidSpec, Message: "spec.privateKey.pkcs11: " + err.Error()}
	}
	return key, err
}
