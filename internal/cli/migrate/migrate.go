// Package migrate converts manifests that were written for cert-manager into Certwright's.
// It converts CA and self-signed issuers, their Certificates, the annotations that name
// them, and trust-manager's Bundles. Each object and field either keeps its effect, or is
// named in a note.
package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/annotated"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/resource"
)

// DefaultClusterResourceNamespace is the namespace in which cert-manager is installed by default.
const DefaultClusterResourceNamespace = "cert-manager"

// Options holds the settings that cannot be read from the manifests.
type Options struct {
	// Namespace is the namespace of the objects that name none.
	Namespace string
	// ClusterResourceNamespace is where cert-manager looks for the Secret of a
	// ClusterIssuer, and TrustNamespace where trust-manager looks for sources.
	ClusterResourceNamespace, TrustNamespace string
	// AuthorityNamespace, if it is set, gets the authorities that would be in
	// cert-manager's own namespace or in ClusterResourceNamespace.
	AuthorityNamespace string
	// Rewrite is set if the manifests are to be installed afresh, with no Secret to adopt.
	Rewrite bool
}

// A Result is the outcome of converting some documents.
type Result struct {
	// Entries has an entry for each distinct document, in the order read. The CRDs accept
	// every object in them.
	Entries []*Entry

	entryOf map[*unstructured.Unstructured]*Entry
}

type migration struct {
	Options
	Result
	issuers      map[string]*sourceIssuer
	certificates []*certificate
	bundles      []bundle
	users        []user
	// secrets has the converted Certificate that writes each Secret. authorities has the
	// authority that keeps its key in each Secret, or imports it from there.
	secrets     map[types.NamespacedName]*certificate
	authorities map[types.NamespacedName]*v1.CertificateAuthority
	// writers has the object that will write each Secret, as [managed.Owner] names it.
	writers map[types.NamespacedName]string
}

// Convert converts the documents that have to do with cert-manager. It returns an error
// only for faulty input. An object that cannot be converted gets a note in its entry.
func Convert(ctx context.Context, documents []manifest.Document, options Options) (Result, error) {
	m := &migration{
		Options: options, Result: Result{entryOf: map[*unstructured.Unstructured]*Entry{}}, issuers: map[string]*sourceIssuer{},
		secrets: map[types.NamespacedName]*certificate{}, authorities: map[types.NamespacedName]*v1.CertificateAuthority{},
		writers: map[types.NamespacedName]string{},
	}
	if err := m.read(documents); err != nil {
		return Result{}, err
	}
	for _, c := range m.certificates {
		if err := m.convert(ctx, c); err != nil {
			c.entry.leaveOut(err)
		}
	}
	m.findAuthorities()
	if err := m.relocate(); err != nil {
		return Result{}, err
	}
	for _, u := range m.users {
		m.convertUser(u)
	}
	for _, u := range m.users {
		if u.GetAPIVersion() == "v1" && u.GetKind() == "Secret" {
			m.convertSecret(u)
		}
	}
	for _, c := range m.certificates {
		switch {
		case c.entry.Object != nil:
			c.link()
		case c.entry.stays:
			i, _ := m.findIssuer(c.Spec.IssuerRef, c.Namespace) // The entry already has a note if there is no such issuer.
			i.keepFor(c.entry)
		}
	}
	for _, b := range m.bundles {
		if err := m.convertBundle(b); err != nil {
			b.entry.leaveOut(err)
		}
	}
	m.noteUnusedIssuers()
	m.addRemovals()
	return m.finish(ctx, documents)
}

func (m *migration) finish(ctx context.Context, documents []manifest.Document) (Result, error) {
	isDeclared := slices.ContainsFunc(documents, func(d manifest.Document) bool {
		return d.GetKind() == "Namespace" && d.GetName() == m.ClusterResourceNamespace
	})
	for _, e := range m.Entries {
		if e.Object == nil {
			continue
		}
		// Linking adds templates and policy, of which an authority can have too many.
		if err := admit(ctx, e.Object); err != nil {
			return Result{}, fmt.Errorf("%s: %w; migrate fewer Certificates at once", e.Source, err)
		}
		switch {
		case !m.Rewrite:
		case e.unplaced:
			e.Object.SetNamespace("") // The object goes wherever the other manifests are applied.
		case e.Object.GetNamespace() == DefaultClusterResourceNamespace && !isDeclared:
			e.note("it goes in namespace %s, which a cluster without cert-manager lacks; create that first", DefaultClusterResourceNamespace)
		}
	}
	return m.Result, nil
}

// isSourceGroup reports whether an API group belongs to cert-manager or to an add-on. It
// excludes the group of Orders and Challenges, which are only work in progress.
func isSourceGroup(group string) bool {
	isAddOn := strings.HasSuffix(group, "."+sourceGroup) && group != "acme."+sourceGroup
	return isAddOn || slices.Contains([]string{sourceGroup, formerSourceGroup, "trust-manager.io"}, group)
}

func (m *migration) read(documents []manifest.Document) error {
	var errs []error
	seen := map[string]manifest.Document{}
	for _, d := range documents {
		e := &Entry{Source: d.GetKind() + " " + strings.TrimPrefix(m.namespaceOf(d.Unstructured)+"/"+d.GetName(), "/")}
		e.unplaced = d.GetNamespace() == "" && d.GetKind() != kindClusterIssuer
		if first, ok := seen[e.Source]; ok && isSourceGroup(d.GroupVersionKind().Group) {
			if !reflect.DeepEqual(first.Object["spec"], d.Object["spec"]) {
				errs = append(errs, fmt.Errorf("%s: %s is declared differently in %s; remove one", d.Origin, e.Source, first.Origin))
			}
			m.entryOf[d.Unstructured] = m.entryOf[first.Unstructured]
			continue
		}
		m.Entries = append(m.Entries, e)
		m.entryOf[d.Unstructured] = e
		if !isSourceGroup(d.GroupVersionKind().Group) {
			e.stays = true
			m.users = append(m.users, m.newUser(d.Unstructured, e))
			continue
		}
		seen[e.Source] = d
		if err := m.add(d.Unstructured, e); err != nil {
			errs = append(errs, fmt.Errorf("%s (%s): %w", d.Origin, e.Source, err))
		}
	}
	return errors.Join(errs...)
}

// namespaceOf returns an object's namespace. It fills in the default only for a kind that
// is known to have a namespace.
func (m *migration) namespaceOf(u *unstructured.Unstructured) string {
	_, isAnnotated := annotated.Kinds[u.GetKind()]
	switch kind := u.GetKind(); {
	case kind == kindCertificate, kind == kindIssuer, isAnnotated:
		return cmp.Or(u.GetNamespace(), m.Namespace)
	case kind == kindClusterIssuer, kind == kindBundle:
		return ""
	}
	return u.GetNamespace()
}

func isNamespace(name string) bool { return validation.IsDNS1123Label(name) == nil }

func (m *migration) add(u *unstructured.Unstructured, e *Entry) error {
	switch kind := u.GetKind(); {
	case kind == kindBundle && u.GetAPIVersion() == bundleVersion:
		s, err := decode[bundleSpec](u, e)
		m.bundles = append(m.bundles, bundle{s, e})
		return err
	case !slices.Contains([]string{kindCertificate, kindIssuer, kindClusterIssuer}, kind):
		e.leaveOut(fmt.Errorf("only an Issuer, a ClusterIssuer, a Certificate or a Bundle of %s can be migrated", bundleVersion))
	case u.GetAPIVersion() != sourceGroup+"/v1":
		e.leaveOut(fmt.Errorf("apiVersion: %s has other fields and defaults; export it from the cluster as %s/v1", u.GetAPIVersion(), sourceGroup))
	case kind == kindCertificate:
		s, err := decode[certificateSpec](u, e)
		s.Namespace = m.namespaceOf(u)
		m.certificates = append(m.certificates, &certificate{source: s, entry: e})
		return err
	default:
		return m.addIssuer(u, e)
	}
	return nil
}

// admit returns an error if the CRDs would refuse an object.
func admit(ctx context.Context, object resource.Object) error {
	if err := manifest.CheckCreate(ctx, object); err != nil {
		return fmt.Errorf("its replacement would be refused (%s %q): %w", resource.Of(object).ID.Kind, object.GetName(), err)
	}
	return nil
}
