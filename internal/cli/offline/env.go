package offline

import (
	"crypto"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/keys"
)

// An env is the manifests and the directory as one object's decision sees them.
type env struct {
	*run
	subject *resource
}

func (e env) Sources() source.Namespace { return source.In(e, e.subject.GetNamespace()) }

func (r *run) Issuer(name types.NamespacedName) (*signing.Issuer, error) {
	o := r.authority(name)
	if o == nil {
		return nil, nil
	}
	if o.issuer == nil {
		secret, _, err := r.secret(o.secretName)
		if err != nil {
			return nil, err
		}
		o.issuer = signing.NewIssuer(o.authority().DeepCopy(), secret).WithTokens(r)
	}
	return o.issuer, nil
}

func (r *run) Source(ref source.Ref) (map[string][]byte, error) {
	if ref.Kind != source.KindSecret {
		return r.configMap(ref.Name)
	}
	secret, _, err := r.secret(ref.Name)
	// Only a folder that Certwright keeps is more recent than a manifest.
	isOurs := secret != nil && secret.Labels[managed.Label] != ""
	if declared := r.set.Secret(ref.Name); declared != nil && !isOurs {
		return declared.Data, nil
	}
	if secret == nil {
		return nil, err
	}
	return secret.Data, nil
}

// configMap prefers a trust copy, the only kind of ConfigMap that has a folder.
func (r *run) configMap(name types.NamespacedName) (map[string][]byte, error) {
	f, err := r.store.loadRecorded(name)
	if err != nil {
		return nil, err
	}
	if f != nil && f.secret.Annotations[trustAnnotation] != "" {
		return f.secret.Data, nil
	}
	if declared := r.set.ConfigMap(name); declared != nil {
		return source.ConfigMapData(declared), nil
	}
	return nil, nil
}

// SecretsOf finds none. [run.gather] refuses a change of secretName, and any other
// folder with an object's marks is a copy that someone has kept.
func (*run) SecretsOf(string, string) ([]string, error) { return nil, nil }

func (r *run) NamespaceLabels(namespace string) (labels.Set, error) {
	set := labels.Set{corev1.LabelMetadataName: namespace}
	if declared := r.set.Namespace(namespace); declared != nil {
		set = labels.Merge(declared.Labels, set)
	}
	return set, nil
}

func (r *run) Privileged(namespace string) bool {
	return slices.Contains(r.ClusterAuthorityNamespaces, namespace)
}

func (*run) NewKey(algorithm keys.Algorithm) (crypto.Signer, error) { return keys.Generate(algorithm) }

func (r *run) TokenKey(uri string, pin []byte) (crypto.Signer, error) { return r.Tokens.Key(uri, pin) }
