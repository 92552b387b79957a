package plan_test

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"errors"
	"net/http"
	"reflect"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/dependants"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/internal/resource"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/keys"
)

type cachedIssuer struct {
	*signing.Issuer
	authority *v1.CertificateAuthority
	secret    *corev1.Secret
}

func (c *cluster) Issuer(name types.NamespacedName) (*signing.Issuer, error) {
	for _, o := range c.objects {
		if a, ok := o.(*v1.CertificateAuthority); ok && nameOf(a) == name {
			cached := c.issuers[a]
			if cached.Issuer == nil || cached.secret != c.secret(a) || !reflect.DeepEqual(cached.authority, a) {
				cached = cachedIssuer{authority: a.DeepCopy(), secret: c.secret(a)}
				cached.Issuer = signing.NewIssuer(cached.authority, cached.secret)
				c.issuers[a] = cached
			}
			return cached.Issuer, nil
		}
	}
	return nil, nil
}

func (c *cluster) Source(ref source.Ref) (map[string][]byte, error) {
	if s := c.secrets[ref.Name]; s != nil {
		return s.Data, nil
	}
	return nil, nil
}

func (c *cluster) SecretsOf(namespace, owner string) (names []string) {
	for name, s := range c.secrets {
		if name.Namespace == namespace && s.Annotations[ownerAnnotation] == owner {
			names = append(names, name.Name)
		}
	}
	return names
}

func (c *cluster) NamespaceLabels(namespace string) (labels.Set, error) {
	return c.labels[namespace], nil
}

func (c *cluster) Privileged(namespace string) bool { return namespace == home }

func (c *cluster) NewKey(algorithm keys.Algorithm) (crypto.Signer, error) {
	return keys.Generate(algorithm)
}

func (c *cluster) AuthoritiesIn(namespace string) (names []types.NamespacedName) {
	for _, o := range c.objects {
		if objectID(o).IsAuthority() && o.GetNamespace() == namespace {
			names = append(names, nameOf(o))
		}
	}
	return names
}

// An attempt is the cluster as one reconcile sees it: an [engine.Cluster], whose writes may fail.
type attempt struct {
	*cluster
	object metav1.Object
	fault  fault
	wrote  bool
}

var errConflict = apierrors.NewConflict(schema.GroupResource{}, "", errors.New("someone else wrote first"))

func (c *cluster) resourceOf(object metav1.Object) *resource.Resource {
	return resource.Of(object.(resource.Object))
}

func (a *attempt) Load(hierarchy.ID) (*resource.Resource, *corev1.Secret, error) {
	r := a.resourceOf(a.object)
	return r.WithStatusOf(r), a.secret(a.object), nil
}

var errUnreadable = errors.New("etcd is away")

func (a *attempt) Issuer(name types.NamespacedName) (*signing.Issuer, error) {
	if a.fault == readsFail {
		return nil, errUnreadable
	}
	return a.cluster.Issuer(name)
}

func (a *attempt) Source(ref source.Ref) (map[string][]byte, error) {
	if a.fault == readsFail {
		return nil, errUnreadable
	}
	return a.cluster.Source(ref)
}

func (a *attempt) Followers(authority types.NamespacedName) []hierarchy.Node {
	var nodes []hierarchy.Node
	for _, o := range a.objects {
		node := a.resourceOf(o).Node()
		a.revision++
		node.Generation = a.revision
		nodes = append(nodes, node)
	}
	return hierarchy.GraphOf(nodes)(authority)
}

func (a *attempt) SaveSecret(_ *resource.Resource, _, next *corev1.Secret) error {
	switch a.fault {
	case secretNotWritten:
		return errConflict
	case serverError:
		return apierrors.NewInternalError(errors.New("the webhook is down"))
	case deniedAs409:
		return &apierrors.StatusError{ErrStatus: metav1.Status{Status: metav1.StatusFailure, Code: http.StatusConflict, Message: "the webhook denied the request"}}
	case nothingKept:
		return nil
	}
	a.secrets[secretOf(a.object)], a.wrote = next, true
	a.noteOwner(a.object)
	return nil
}

func (a *attempt) SaveStatus(r *resource.Resource) error {
	switch a.fault {
	case statusNotWritten:
		return errConflict
	case nothingKept:
		return nil
	}
	reflect.ValueOf(a.object).Elem().Set(reflect.ValueOf(r.Object).Elem())
	a.wrote = true
	return nil
}

func (*attempt) Tell(*resource.Resource, []plan.Event)                 {}
func (*attempt) IsOutage(hierarchy.ID, error) bool                     { return false }
func (*attempt) Limitations(*resource.Resource) []string               { return nil }
func (*attempt) Workloads(hierarchy.ID) ([]dependants.Workload, error) { return nil, nil }
func (*attempt) InjectedFrom(hierarchy.ID) []hierarchy.ID              { return nil }

// above returns the authorities over an object, by the certificates that each holds.
func (c *cluster) above(object metav1.Object) (all []types.NamespacedName) {
	for queue := []metav1.Object{object}; len(queue) > 0; queue = queue[1:] {
		var parents []types.NamespacedName
		if chain := c.filesOf(queue[0]).trust.Chain; len(chain) > 1 {
			parents = append(parents, c.owners[chain[1]])
		}
		for _, o := range c.objects {
			if _, ok := o.(*v1.CertificateAuthority); ok && slices.Contains(parents, nameOf(o)) && !slices.Contains(all, nameOf(o)) {
				all, queue = append(all, nameOf(o)), append(queue, o)
			}
		}
	}
	return all
}

func (c *cluster) noteOwner(object metav1.Object) {
	if _, ok := object.(*v1.CertificateAuthority); ok && len(c.filesOf(object).own) > 0 {
		c.owners[c.filesOf(object).trust.Chain[0]] = nameOf(object)
	}
}

// files is a Secret as a workload reads it.
type files struct {
	own, roots []*x509.Certificate
	trust      dependants.Trust
}

func (c *cluster) filesOf(object metav1.Object) *files {
	s := c.secret(object)
	if c.files[s] == nil {
		f := &files{}
		if s != nil {
			f.own, _ = cert.ParseAll(s.Data[certificateKey])
			f.roots, _ = cert.ParseAll(s.Data[bundleKey])
		}
		f.trust = dependants.Trust{Roots: dependants.Fingerprints(f.roots), Chain: dependants.Fingerprints(f.own)}
		for _, root := range f.roots {
			if n := len(f.own); n > 0 && !f.own[n-1].Equal(root) && bytes.Equal(f.own[n-1].AuthorityKeyId, root.SubjectKeyId) && bytes.Equal(f.own[n-1].RawIssuer, root.RawSubject) {
				f.trust.Chain = append(f.trust.Chain, cert.Fingerprint(root))
			}
		}
		c.files[s] = f
	}
	return c.files[s]
}

// verify has Go's own verifier judge a chain against a bundle.
func (f *files) verify(roots []*x509.Certificate, now time.Time) error {
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), CurrentTime: now, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}}
	for _, c := range roots {
		options.Roots.AddCert(c)
	}
	for _, c := range f.own[1:] {
		options.Intermediates.AddCert(c)
	}
	_, err := f.own[0].Verify(options)
	return err
}

func nameOf(o metav1.Object) types.NamespacedName {
	return types.NamespacedName{Namespace: o.GetNamespace(), Name: o.GetName()}
}

func secretOf(object metav1.Object) types.NamespacedName {
	var specified v1.ObjectName
	switch o := object.(type) {
	case *v1.CertificateAuthority:
		specified = o.Spec.SecretName
	case *v1.CertificateRequest:
		specified = o.Spec.SecretName
	case *v1.HMACKey:
		specified = o.Spec.SecretName
	}
	return managed.SecretName(object, specified)
}

func issuerRefOf(object metav1.Object) *v1.IssuerReference {
	switch o := object.(type) {
	case *v1.CertificateAuthority:
		return o.Spec.IssuerRef
	case *v1.CertificateRequest:
		return o.Spec.IssuerRef
	}
	return nil
}

func (c *cluster) lookUp(name types.NamespacedName) *signing.Issuer {
	return signing.Lookup(c.engine.View(&attempt{cluster: c}), name)
}
