// Package migrate turns what was written for cert-manager into Certwright's: its CA and
// self-signed issuers, their Certificates, the annotations that name those, and
// trust-manager's Bundles. Each thing is carried over with the effect that it had, or
// it is named in a note.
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

// DefaultClusterResourceNamespace is cert-manager's own.
const DefaultClusterResourceNamespace = "cert-manager"

// Options says what the manifests do not.
type Options struct {
	// Namespace is that of objects which name none.
	Namespace string
	// ClusterResourceNamespace is where cert-manager looks for the Secret of a
	// ClusterIssuer, and TrustNamespace where trust-manager looks for sources.
	ClusterResourceNamespace, TrustNamespace string
	// AuthorityNamespace, if it is set, gets the authorities that would be in
	// cert-manager's own namespace or in ClusterResourceNamespace.
	AuthorityNamespace string
	// Rewrite is for manifests that are to be installed afresh, with no Secret to adopt.
	Rewrite bool
}

// A Result is what became of some documents.
type Result struct {
	// Entries are in the order read. Every object in them is one that the CRDs accept.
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
	// secrets has the Certificate that was carried over for each Secret, and authorities
	// the authority that has the key of each, or imports it.
	secrets     map[types.NamespacedName]*certificate
	authorities map[types.NamespacedName]*v1.CertificateAuthority
	// writers has what will write each Secret, as [managed.Owner] names it.
	writers map[types.NamespacedName]string
}

// Convert has an entry for each document that has to do with cert-manager.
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
			i, _ := m.findIssuer(c.Spec.IssuerRef, c.Namespace) // Why there is none has been said.
			i.keepFor(c.entry)
		}
	}
	for _, b := range m.bundles {
		if err := m.convertBundle(b); err != nil {
			b.entry.leaveOut(err)
		}
	}
	m.noteUnusedIssuers()
	if !m.Rewrite {
		m.addRemovals()
	}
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
			e.Object.SetNamespace("") // It goes wherever the rest is applied.
		case e.Object.GetNamespace() == DefaultClusterResourceNamespace && !isDeclared:
			e.note("it goes in namespace %s, which a cluster without cert-manager lacks; create that first", DefaultClusterResourceNamespace)
		}
	}
	m.Entries = slices.DeleteFunc(m.Entries, func(e *Entry) bool { return e.stays && e.Object == nil && len(e.Notes)+len(e.edits) == 0 })
	return m.Result, nil
}

// isSourceGroup leaves out that of Orders and Challenges, which are only work in progress.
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
		if !isSourceGroup(d.GroupVersionKind().Group) {
			e.stays = true
			m.addEntry(d, e)
			m.users = append(m.users, user{d, e})
			continue
		}
		if first, ok := seen[e.Source]; ok {
			if !reflect.DeepEqual(first.Object["spec"], d.Object["spec"]) {
				errs = append(errs, fmt.Errorf("%s: %s is declared differently in %s; remove one", d.Origin, e.Source, first.Origin))
			}
			m.entryOf[d.Unstructured] = m.entryOf[first.Unstructured]
			continue
		}
		seen[e.Source] = d
		m.addEntry(d, e)
		if err := m.add(d.Unstructured, e); err != nil {
			errs = append(errs, fmt.Errorf("%s (%s): %w", d.Origin, e.Source, err))
		}
	}
	return errors.Join(errs...)
}

func (r *Result) addEntry(d manifest.Document, e *Entry) {
	r.Entries = append(r.Entries, e)
	r.entryOf[d.Unstructured] = e
}

// namespaceOf returns "" for a kind that has none, or is not known to have one.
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
func admit(ctx context.Context, object manifest.Object) error {
	if err := manifest.CheckCreate(ctx, object); err != nil {
		return fmt.Errorf("its replacement would be refused (%s %q): %w", resource.Of(object).ID.Kind, object.GetName(), err)
	}
	return nil
}
