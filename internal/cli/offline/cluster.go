package offline

import (
	"crypto"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/pkg/keys"
)

// This file makes a run an [engine.Cluster].

func (r *run) Load(id hierarchy.ID) (*resource.Resource, *corev1.Secret, error) {
	o := r.byID[id]
	secret, _, err := r.secret(o.SecretName)
	return o.Resource, secret, err
}

// secret returns a Secret from its folder or, failing that, from the manifests.
// A manifest may hand a folder over, as annotating the Secret would in a cluster.
func (r *run) secret(name types.NamespacedName) (secret *corev1.Secret, onDisk bool, err error) {
	f, err := r.store.load(name)
	declared := r.set.Secret(name)
	if f == nil {
		return declared, false, err
	}
	secret = f.secret
	if declared != nil && declared.Annotations[v1.AdoptAnnotation] != "" {
		secret = secret.DeepCopy()
		metav1.SetMetaDataAnnotation(&secret.ObjectMeta, v1.AdoptAnnotation, declared.Annotations[v1.AdoptAnnotation])
	}
	return secret, true, nil
}

func (r *run) Issuer(name types.NamespacedName) (*signing.Issuer, error) {
	o := r.byID[hierarchy.AuthorityID(name)]
	if o == nil {
		return nil, nil
	}
	if o.issuer == nil {
		secret, _, err := r.secret(o.SecretName)
		if err != nil {
			return nil, err
		}
		o.issuer = signing.NewIssuer(o.Authority, secret)
	}
	return o.issuer, nil
}

func (r *run) AuthoritiesIn(namespace string) []types.NamespacedName {
	return r.authoritiesIn[namespace]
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
	if f != nil && f.secret.Annotations[trustAnnotation] != "" {
		return f.secret.Data, nil
	}
	if declared := r.set.ConfigMap(name); declared != nil {
		return source.ConfigMapData(declared), err
	}
	return nil, err
}

// SecretsOf finds no Secret. [run.gather] refuses a change of secretName, and any other folder
// with an object's marks is a copy that someone has kept.
func (*run) SecretsOf(string, string) []string { return nil }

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

// Followers leaves out trust copies, since they are written in the same step as their authority.
func (r *run) Followers(authority types.NamespacedName) []hierarchy.Node {
	if r.graph == nil {
		var nodes []hierarchy.Node
		for _, o := range slices.Concat(r.given, r.absent) {
			nodes = append(nodes, nodeOf(o))
		}
		r.graph = hierarchy.GraphOf(nodes)
	}
	return r.graph(authority)
}

func nodeOf(o *item) hierarchy.Node {
	node := o.Node()
	node.Unplaced = false // A status comes with its folder, so an authority without one is new.
	return node
}

// A directory has no workloads and no caBundles, and is never overloaded.

func (*run) Workloads(hierarchy.ID) ([]dependants.Workload, error) { return nil, nil }
func (*run) InjectedFrom(hierarchy.ID) []hierarchy.ID              { return nil }
func (*run) Limitations(*resource.Resource) []string               { return nil }
func (*run) IsOutage(hierarchy.ID, error) bool                     { return false }

// Tell has nothing to do, since [run.reconcile] gets the events in the outcome.
func (*run) Tell(*resource.Resource, []plan.Event) {}

// RequestFile holds an external authority's status.csr while there is one, since a
// directory has no kubectl to show it.
const RequestFile = "request.csr"

func (r *run) SaveSecret(owner *resource.Resource, _, next *corev1.Secret) error {
	if ca := owner.Authority; ca != nil {
		next = next.DeepCopy()
		delete(next.Data, RequestFile)
		if ca.Status.CSR != "" {
			next.Data[RequestFile] = []byte(ca.Status.CSR)
		}
	}
	written, err := r.store.save(next, owner)
	r.changed = r.changed || written
	r.byID[owner.ID].issuer = nil
	return err
}

// SaveStatus keeps the status in memory. [run.record] stores the last one.
func (r *run) SaveStatus(updated *resource.Resource) error {
	o := r.byID[updated.ID]
	o.Resource, o.issuer = updated, nil
	r.graph, r.changed = nil, true
	return nil
}
