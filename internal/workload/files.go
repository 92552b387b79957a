// Package workload knows what pods hold of Certwright's Secrets and trust copies,
// restarts the workloads that ask for it, and names the pods that nothing vouches for.
//
// It all follows from two times that anyone can read: when an object's files last
// changed, and when a pod was made. So nothing depends on having seen an event, and
// nothing that it writes is derived from a key.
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
// kubelet that has the Secret for another pod learns of the change by a watch.
const Settle = 5 * time.Second

// Stamp notes on an object, which is about to be written, what kind of change that is.
// before is nil for one that takes the place of a deleted one.
func Stamp(object metav1.Object, before, after map[string][]byte, now time.Time) {
	differs := func(name string) bool { return !bytes.Equal(before[name], after[name]) }
	// A store that was waiting for its password catches up by itself. One that is
	// added or removed brings no other root.
	hasStore := len(before[managed.TrustStoreKey]) > 0 && len(after[managed.TrustStoreKey]) > 0
	changed := slices.ContainsFunc([]string{managed.CertificateKey, managed.PrivateKeyKey, keyset.KeyFile, keyset.SetFile}, differs) ||
		hasStore && differs(managed.TrustStoreKey) ||
		rootsDiffer(before[managed.BundleKey], after[managed.BundleKey]) || otherBundleChanged(before, after)

	annotations := object.GetAnnotations()
	// Rounded up, so that it is never before the change.
	stamp := plan.Timestamp(now.Add(time.Second - 1))
	if changed {
		annotations[managed.ChangedAnnotation] = stamp
	}
	if differs(managed.CRLKey) {
		annotations[managed.CRLChangedAnnotation] = stamp
	}
}

// otherBundleChanged reports whether a file has other roots although ca.crt may not: new
// public roots, or a name that now stands for another bundle.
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

// rootSet parses no certificate, since each of a thousand copies may hold all the public roots.
func rootSet(bundle []byte) []string {
	var roots []string
	for block, rest := pem.Decode(bundle); block != nil; block, rest = pem.Decode(rest) {
		roots = append(roots, string(block.Bytes))
	}
	return managed.Union(roots)
}

// Files are one of Certwright's Secrets or trust copies, without the content.
type Files struct {
	source.Ref
	Owner hierarchy.ID

	// made is a time before which no pod can have had the content.
	made time.Time
	// changed and crlChanged are the times of [Stamp], or zero.
	changed, crlChanged time.Time
	// lag is that of a workload's [Use].
	lag time.Duration
}

// FilesOf reports false for an object that is not Certwright's.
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
	// An earlier release, or an earlier owner, may have changed it without a stamp.
	state, _ := managed.Decode[struct{ Issued time.Time }]([]byte(annotations[managed.StateAnnotation]))
	if state.Issued.After(f.lastChange().Add(Settle)) {
		f.changed = state.Issued.Truncate(time.Second).UTC()
	}
	if f.changed.IsZero() {
		f.made = latest(f.made, newestCertificate(content, now))
	}
	return f, true
}

func newestCertificate(content map[string][]byte, now time.Time) time.Time {
	var newest time.Time
	for _, name := range []string{managed.CertificateKey, managed.BundleKey} {
		all, _ := cert.ParseAll(content[name]) // What is damaged tells nothing.
		for _, c := range all {
			if c.NotBefore.Before(now) {
				newest = latest(newest, c.NotBefore)
			}
		}
	}
	return newest
}

// withCRLs is for a workload to which a new CRL is a change like any other.
func (f Files) withCRLs() Files {
	f.changed = latest(f.changed, f.crlChanged)
	return f
}

// lastChange is when the present content came to be.
func (f Files) lastChange() time.Time { return latest(f.made, f.changed) }

// settled is when every new pod gets the present content.
func (f Files) settled() time.Time {
	if f.changed.IsZero() {
		return f.made.Add(Settle)
	}
	return f.lastChange().Add(Settle + f.lag)
}

func (f Files) String() string { return describeRef(f.Ref) }

func describeRef(ref source.Ref) string { return ref.Kind + " " + ref.Name.Name }

// parseTime returns zero for what is missing or damaged.
func parseTime(text string) time.Time {
	t, _ := time.Parse(time.RFC3339, text)
	return t
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
