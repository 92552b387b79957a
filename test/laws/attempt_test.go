package laws

import (
	"crypto"
	"maps"
	"reflect"
	"slices"
	"sync"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/inject"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/internal/workload"
	"certwright.io/certwright/pkg/keys"
)

// An attempt is the cluster in memory as one reconcile sees it: an [engine.Cluster], whose
// writes may fail.
type attempt struct {
	*memory
	fault fault
}

type parsedIssuer struct {
	authority *v1.CertificateAuthority
	secret    *corev1.Secret
	issuer    *signing.Issuer
	served    func() map[string]signing.Served
}

func (m *memory) parsed(a *v1.CertificateAuthority) parsedIssuer {
	p := m.issuers[nameOf(a)]
	if p.authority != a && p.authority != nil && differOnlyInProgress(*p.authority, *a) {
		p.authority = a
		m.issuers[nameOf(a)] = p
	}
	if secret := m.secret(a); p.authority != a || p.secret != secret {
		p = parsedIssuer{authority: a, secret: secret, issuer: signing.NewIssuer(a, secret)}
		p.served = sync.OnceValue(p.issuer.Served)
		m.issuers[nameOf(a)] = p
	}
	return p
}

// differOnlyInProgress spares parsing a Secret again for each count of a rotation.
func differOnlyInProgress(a, b v1.CertificateAuthority) bool {
	a.Status.Rotation, a.Status.Blocked = b.Status.Rotation, b.Status.Blocked
	return a.UID == b.UID && a.Generation == b.Generation && reflect.DeepEqual(&a.Status, &b.Status)
}

func (e *attempt) Issuer(n name) (*signing.Issuer, error) {
	if a := e.authority(n); a != nil {
		return e.parsed(a).issuer, nil
	}
	return nil, nil
}

func (e *attempt) Source(ref source.Ref) (map[string][]byte, error) {
	if s := e.secrets[ref.Name]; s != nil {
		return s.Data, nil
	}
	return nil, nil
}

func (e *attempt) SecretsOf(namespace, owner string) (names []string) {
	for n, s := range e.secrets {
		if n.Namespace == namespace && s.Annotations["certwright.io/owner"] == owner {
			names = append(names, n.Name)
		}
	}
	return names
}

func (e *attempt) NamespaceLabels(string) (labels.Set, error) { return labels.Set{}, nil }

func (e *attempt) Privileged(string) bool { return true }

func (e *attempt) NewKey(algorithm keys.Algorithm) (crypto.Signer, error) {
	return keys.Generate(algorithm)
}

func (e *attempt) Load(id hierarchy.ID) (*resource.Resource, *corev1.Secret, error) {
	o := e.find(id.Name)
	if o == nil {
		return nil, nil, nil
	}
	return resource.Of(o), e.secret(o), nil
}

func (e *attempt) AuthoritiesIn(namespace string) (names []name) {
	for _, o := range e.objects {
		if kindOf(o) == v1.KindCertificateAuthority && o.GetNamespace() == namespace {
			names = append(names, nameOf(o))
		}
	}
	return names
}

func (e *attempt) Followers(of name) []hierarchy.Node {
	var nodes []hierarchy.Node
	if a := e.authority(of); a != nil && a.Spec.Trust != nil {
		nodes = append(nodes, hierarchy.TrustCopiesNode(a))
	}
	for _, o := range e.objects {
		nodes = append(nodes, resource.Of(o).Node())
	}
	for _, t := range e.targets {
		nodes = append(nodes, inject.NodeOf(t.Kind, t, e))
	}
	return hierarchy.GraphOf(nodes)(of)
}

// SaveSecret refuses as the API server would.
func (e *attempt) SaveSecret(owner *resource.Resource, stored, next *corev1.Secret) error {
	switch {
	case isImmutable(stored):
		return plan.Problemf(v1.ReasonSecretConflict, "it is immutable")
	case e.fault == secretNotWritten:
		return errWrite
	}
	e.saveSecret(next, false)
	if owner.Request != nil {
		// Its own write does not queue it.
		e.queue = slices.DeleteFunc(e.queue, func(other hierarchy.ID) bool { return other == owner.ID })
	}
	if e.judge != nil {
		e.judge.secretWritten(e.find(owner.ID.Name), stored, next)
	}
	return nil
}

func (e *attempt) SaveStatus(r *resource.Resource) error {
	if e.fault == statusNotWritten {
		return errWrite
	}
	e.replace(e.find(r.ID.Name), r.Object)
	return nil
}

func (*attempt) Tell(*resource.Resource, []plan.Event)               {}
func (*attempt) IsOutage(hierarchy.ID, error) bool                   { return false }
func (*attempt) Limitations(*resource.Resource) []string             { return nil }
func (*attempt) Namespaces() ([]metav1.PartialObjectMetadata, error) { return nil, nil }
func (*attempt) ExistingCopies(name) []source.Ref                    { return nil }
func (*attempt) HasTrustBundles() bool                               { return false }

func (e *attempt) WriteCopies(a *v1.CertificateAuthority, targets []source.Ref, content signing.TrustCopy) map[source.Ref]error {
	for _, target := range targets {
		stored := e.secrets[target.Name]
		files := content.Files(dataOf(stored))
		if files == nil || maps.EqualFunc(dataOf(stored), files, slices.Equal) {
			continue
		}
		written := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: target.Name.Namespace, Name: target.Name.Name}, Data: files}
		metav1.SetMetaDataAnnotation(&written.ObjectMeta, managed.CopyOfAnnotation, nameOf(a).String())
		if stored != nil {
			for _, stamp := range []string{managed.ChangedAnnotation, managed.CRLChangedAnnotation} {
				written.Annotations[stamp] = stored.Annotations[stamp]
			}
			workload.Stamp(written, stored.Data, files, e.clock)
		}
		e.saveSecret(written, false)
	}
	return nil
}
