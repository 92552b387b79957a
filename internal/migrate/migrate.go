// Package migrate turns cert-manager's CA and self-signed issuers, and their
// Certificates, into Certwright's kinds. A field is carried over with the effect
// that it had, or it is named in a note.
package migrate

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/manifest"
)

// Options says what the manifests do not.
type Options struct {
	// Namespace is that of objects which name none.
	Namespace string
	// ClusterResourceNamespace is where cert-manager looks for the Secret of a
	// ClusterIssuer.
	ClusterResourceNamespace string
}

// An Entry is what became of one of cert-manager's objects.
type Entry struct {
	// Source names it, as in "Certificate shop/web".
	Source string
	// Object replaces it. It is nil if the source is left out, and for an issuer
	// that needs no object of its own.
	Object manifest.Object
	// Adopts is the Secret that Object is to take over, if any.
	Adopts string
	// Notes name what was not carried over. They may quote the input.
	Notes []string
}

func (e *Entry) note(format string, args ...any) {
	e.Notes = append(e.Notes, fmt.Sprintf(format, args...))
}

// leaveOut replaces the notes, which were about an object that there will not be.
func (e *Entry) leaveOut(why error) {
	e.Object = nil
	e.Adopts = ""
	e.Notes = []string{"left out: " + why.Error()}
}

type migration struct {
	Options
	entries      []*Entry
	issuers      map[string]*sourceIssuer
	certificates []*certificate
	// secrets has the Certificate that was carried over for each Secret.
	secrets map[types.NamespacedName]*certificate
}

// Convert returns an entry for each of cert-manager's objects, in the order
// read. Every object in them is one that the CRDs accept.
func Convert(ctx context.Context, documents []manifest.Document, options Options) ([]*Entry, error) {
	m := &migration{Options: options, issuers: map[string]*sourceIssuer{}, secrets: map[types.NamespacedName]*certificate{}}
	if err := m.read(documents); err != nil {
		return nil, err
	}
	for _, c := range m.certificates {
		if err := m.convert(ctx, c); err != nil {
			c.entry.leaveOut(err)
		}
	}
	m.findAuthorities()
	for _, c := range m.certificates {
		if c.entry.Object != nil {
			c.link()
		}
	}
	// Linking adds templates and policy, of which an authority can have too many.
	for _, e := range m.entries {
		if e.Object == nil {
			continue
		}
		if err := admit(ctx, e.Object); err != nil {
			return nil, fmt.Errorf("%s: %w; migrate fewer Certificates at once", e.Source, err)
		}
	}
	return m.entries, nil
}

func (m *migration) read(documents []manifest.Document) error {
	var errs []error
	seen := map[string]manifest.Document{}
	for _, d := range documents {
		// Orders and Challenges, of acme.cert-manager.io, are only work in progress.
		group := d.GroupVersionKind().Group
		if group != sourceGroup && group != "trust."+sourceGroup && group != "policy."+sourceGroup {
			continue
		}
		e := &Entry{Source: sourceName(d.GetKind(), cmp.Or(d.GetNamespace(), m.Namespace), d.GetName())}
		if group != sourceGroup {
			e.Source = d.GetKind() + " " + d.GetName()
		}
		if first, ok := seen[e.Source]; ok {
			if !reflect.DeepEqual(first.Object["spec"], d.Object["spec"]) {
				errs = append(errs, fmt.Errorf("%s: %s is declared differently in %s; remove one", d.Origin, e.Source, first.Origin))
			}
			continue
		}
		seen[e.Source] = d
		m.entries = append(m.entries, e)
		if err := m.add(d.Unstructured, e); err != nil {
			errs = append(errs, fmt.Errorf("%s (%s): %w", d.Origin, e.Source, err))
		}
	}
	return errors.Join(errs...)
}

func (m *migration) add(u *unstructured.Unstructured, e *Entry) error {
	switch kind := u.GetKind(); {
	case !slices.Contains([]string{kindCertificate, kindIssuer, kindClusterIssuer}, kind):
		e.leaveOut(errors.New("only an Issuer, a ClusterIssuer or a Certificate can be migrated"))
	case u.GetAPIVersion() != sourceGroup+"/v1":
		e.leaveOut(fmt.Errorf("apiVersion: %s has other fields and defaults; export it from the cluster as %s/v1", u.GetAPIVersion(), sourceGroup))
	case kind == kindCertificate:
		s, err := decode[certificateSpec](u, e)
		s.Namespace = cmp.Or(s.Namespace, m.Namespace)
		m.certificates = append(m.certificates, &certificate{source: s, entry: e})
		return err
	default:
		return m.addIssuer(u, e)
	}
	return nil
}

// admit returns what the CRDs have against an object.
func admit(ctx context.Context, object manifest.Object) error {
	data, err := json.Marshal(object)
	if err != nil {
		return err
	}
	if err := new(manifest.Set).Read(ctx, "", data, ""); err != nil {
		// There is no file, so the origin would only confuse.
		first, _, _ := strings.Cut(err.Error(), "\n")
		return fmt.Errorf("its replacement would be refused %s", strings.TrimPrefix(first, ": document 1 "))
	}
	return nil
}
