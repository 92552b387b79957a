// Package workload works out which pods have old copies of Certwright's Secrets and trust
// copies. It restarts the workloads that ask for it. Its pod survey names the unconfirmed
// pods, which are neither restarted nor known to reload.
//
// Every answer follows from two times that anyone can read: when an object's files last
// changed, and when a pod was created. So no answer depends on having seen an event, and
// nothing that the package writes is derived from a key.
//
// The package has no client and no clock. The operator, "certwright rotate" and the
// tests of the laws all use it as it is.
package workload

import (
	"bytes"
	"encoding/pem"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/cert"
)

// Settle is how long after a change a new pod may still be handed the old files. A
// kubelet may have cached the Secret for another pod, and its watch takes time to report the change.
const Settle = 5 * time.Second

// Stamp records the time in the annotations of a Secret or a trust copy that is about to
// be written, if its certificates, keys, roots or CRLs change. before is nil if the object
// takes the place of a deleted one.
func Stamp(object metav1.Object, before, after map[string][]byte, now time.Time) {
	differs := func(name string) bool { return !bytes.Equal(before[name], after[name]) }
	// A trust store that was waiting for its password changes later than ca.crt, so it is
	// compared too. Adding or removing the store changes no root, and does not count.
	hasStore := len(before[managed.TrustStoreKey]) > 0 && len(after[managed.TrustStoreKey]) > 0
	changed := slices.ContainsFunc([]string{managed.CertificateKey, managed.PrivateKeyKey, keyset.KeyFile, keyset.SetFile}, differs) ||
		hasStore && differs(managed.TrustStoreKey) ||
		rootsDiffer(before[managed.BundleKey], after[managed.BundleKey]) || otherBundleChanged(before, after)

	annotations := object.GetAnnotations()
	// The time is rounded up, so that it is never before the change.
	stamp := plan.Timestamp(now.Add(time.Second - 1))
	if changed {
		annotations[managed.ChangedAnnotation] = stamp
	}
	if differs(managed.CRLKey) {
		annotations[managed.CRLChangedAnnotation] = stamp
	}
}

// otherBundleChanged reports whether a bundle other than ca.crt has new roots. That
// happens when the public roots change, or when a file name now stands for another bundle.
func otherBundleChanged(before, after map[string][]byte) bool {
	for name, content := range after {
		isBundle := bytes.Equal(content, after[managed.BundleKey]) || bytes.Equal(content, after[managed.PublicBundleKey])
		if isBundle && len(before[name]) > 0 && rootsDiffer(before[name], content) {
			return true
		}
	}
	return false
}

func rootsDiffer(a, b []byte) bool {
	return !bytes.Equal(a, b) && !slices.Equal(rootSet(a), rootSet(b))
}

// rootSet returns the distinct PEM blocks of a bundle, sorted. It parses no certificate,
// since each of a thousand trust copies may hold all the public roots.
func rootSet(bundle []byte) []string {
	var roots []string
	for block, rest := pem.Decode(bundle); block != nil; block, rest = pem.Decode(rest) {
		roots = append(roots, string(block.Bytes))
	}
	return managed.Union(roots)
}

// Files describes one of Certwright's Secrets or trust copies, without its content.
type Files struct {
	source.Ref
	Owner hierarchy.ID

	// made is a time before which no pod can have had the content.
	made time.Time
	// changed and crlChanged are the times of [Stamp], or zero.
	changed, crlChanged time.Time
	// lag is copied from the [Use] by which a workload reads the files.
	lag time.Duration
}

// FilesOf describes a Secret or a trust copy. It reports false if the object is not Certwright's.
func FilesOf(ref source.Ref, object metav1.Object, content map[string][]byte, now time.Time) (Files, bool) {
	annotations := object.GetAnnotations()
	f := Files{
		Ref:        ref,
		made:       object.GetCreationTimestamp().Time,
		changed:    parseTime(annotations[managed.ChangedAnnotation]),
		crlChanged: parseTime(annotations[managed.CRLChangedAnnotation]),
	}
	kind, name, _ := strings.Cut(annotations[managed.OwnerAnnotation], "/")
	authority, isCopy := managed.CopyOf(object)
	switch {
	case isCopy:
		f.Owner = hierarchy.ID{Kind: hierarchy.KindTrustCopies, Name: authority}
	case kind == v1.KindCertificateAuthority, kind == v1.KindCertificateRequest, kind == v1.KindHMACKey:
		f.Owner = hierarchy.ID{Kind: kind, Name: types.NamespacedName{Namespace: ref.Name.Namespace, Name: name}}
	default:
		return Files{}, false
	}
	// An earlier release, or an earlier owner, may have changed the content without a stamp.
	state, _ := managed.Decode[struct{ Issued time.Time }]([]byte(annotations[managed.StateAnnotation]))
	if state.Issued.After(f.lastChange().Add(Settle)) {
		f.changed = state.Issued.Truncate(time.Second).UTC()
	}
	if f.changed.IsZero() {
		f.made = plan.Later(f.made, newestCertificate(content, now))
	}
	return f, true
}

func newestCertificate(content map[string][]byte, now time.Time) time.Time {
	var newest time.Time
	for _, name := range []string{managed.CertificateKey, managed.BundleKey} {
		all, _ := cert.ParseAll(content[name]) // A damaged file gives no time.
		for _, c := range all {
			if c.NotBefore.Before(now) {
				newest = plan.Later(newest, c.NotBefore)
			}
		}
	}
	return newest
}

// lastChange returns when the present content was written.
func (f Files) lastChange() time.Time { return plan.Later(f.made, f.changed) }

// settled returns the time from which every new pod gets the present content.
func (f Files) settled() time.Time {
	if f.changed.IsZero() {
		return f.made.Add(Settle)
	}
	return f.lastChange().Add(Settle + f.lag)
}

func describeRef(ref source.Ref) string { return ref.Kind + " " + ref.Name.Name }

// parseTime returns the zero time if the text is empty or damaged.
func parseTime(text string) time.Time {
	t, _ := time.Parse(time.RFC3339, text)
	return t
}
