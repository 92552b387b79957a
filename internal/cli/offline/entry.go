package offline

import (
	"cmp"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"unique"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
)

// An entry is what a run holds of an object throughout. Requests may come in
// hundreds of thousands, so one is a whole [resource] only during its turn.
type entry struct {
	id hierarchy.ID
	// declared is nil for an object that only the directory knows. It still signs
	// and is waited for, but nothing is written for it: its sources may be absent.
	declared   *manifest.Declaration
	secretName types.NamespacedName
	// whole is nil for a request, and until the first [run.putAway].
	whole *resource
	// statusText is a given request's status, or noText if its folder's record has it.
	statusText unique.Handle[string]
	summary    string
	*state
	// recorded is set if an earlier run left it a folder, and awaited while a
	// rotation waits for it.
	recorded, awaited bool
}

var noText unique.Handle[string]

// A state is what most requests have in common. It is shared, so it is replaced
// and never changed.
type state struct {
	// place is the object's node, without the ID.
	place hierarchy.Node
	// signer is the authority that its status names, and wanted the one in its spec.
	signer, wanted types.NamespacedName
	// outcome has the Problem and Dependant of the latest decision, and is nil before the first.
	outcome           *plan.Outcome
	changes, warnings []string
}

var noState = &state{}

func (e *entry) given() bool { return e.declared != nil }

// String is [manifest.Name].
func (e *entry) String() string { return e.id.Kind + " " + e.id.Name.String() }

func (e *entry) node() hierarchy.Node {
	node := e.place
	node.ID = e.id
	return node
}

func (e *entry) owns(secret *corev1.Secret) bool {
	return secret != nil && secret.Annotations[managed.OwnerAnnotation] == managed.Owner(e.id.Kind, e.id.Name.Name)
}

func idOf(o manifest.Object) hierarchy.ID {
	return hierarchy.ID{Kind: manifest.Kind(o), Name: types.NamespacedName{Namespace: o.GetNamespace(), Name: o.GetName()}}
}

// sortedEntries can be searched, in far less room than a map.
type sortedEntries []*entry

func sortEntries(entries []*entry) sortedEntries {
	sorted := slices.Clone(entries)
	slices.SortFunc(sorted, func(a, b *entry) int { return compareID(a, b.id) })
	return sorted
}

func (s sortedEntries) find(id hierarchy.ID) *entry {
	if i, ok := slices.BinarySearchFunc(s, id, compareID); ok {
		return s[i]
	}
	return nil
}

func compareID(e *entry, id hierarchy.ID) int {
	return cmp.Or(cmp.Compare(e.id.Kind, id.Kind), cmp.Compare(e.id.Name.Namespace, id.Name.Namespace), cmp.Compare(e.id.Name.Name, id.Name.Name))
}

// open returns a given object as [run.putAway] left it.
func (r *run) open(e *entry) (*resource, error) {
	if e.whole != nil {
		return e.whole, nil
	}
	o := newResource(e.declared.Object())
	o.entry = e
	if e.statusText != noText {
		earlier := manifest.New(e.id.Kind)
		err := json.Unmarshal([]byte(e.statusText.Value()), earlier)
		copyStatus(o.Object, earlier)
		return o, err
	}
	f, err := r.store.load(e.secretName)
	if err != nil {
		return nil, err
	}
	if !f.isRecordOf(e.id) {
		return nil, r.errMeddled(e.secretName)
	}
	copyStatus(o.Object, f.owner)
	return o, nil
}

func (r *run) errMeddled(folder types.NamespacedName) error {
	return fmt.Errorf("%s was removed or replaced during the run; run again", r.store.path(folder))
}

// putAway notes in an object's entry what the run needs of it until its next turn.
// outcome is nil if there has been no new decision.
func (r *run) putAway(o *resource, outcome *plan.Outcome) error {
	next := o.describe()
	next.outcome, next.changes = o.outcome, o.changes
	if outcome != nil {
		o.summary = outcome.Summary
		next.outcome = &plan.Outcome{Problem: outcome.Problem, Dependant: outcome.Dependant}
		for _, event := range outcome.Events {
			next.changes = append(slices.Clip(next.changes), event.Reason)
		}
	}
	o.state = r.share(next)
	if o.id.Kind != v1.KindCertificateRequest {
		o.whole = o
		return nil
	}
	if !o.given() {
		return nil
	}
	f, err := r.store.load(o.secretName)
	if err != nil {
		return err
	}
	o.statusText = noText
	if status := encodeStatus(o.Object); !f.isRecordOf(o.id) || encodeStatus(f.owner) != status {
		o.statusText = unique.Make(status)
	}
	return nil
}

// share returns a recent state that is equal to s, or else s.
func (r *run) share(s *state) *state {
	const remembered = 32
	for _, recent := range slices.Backward(r.recent) {
		if reflect.DeepEqual(recent, s) {
			return recent
		}
	}
	r.recent = append(r.recent[max(0, len(r.recent)-remembered):], s)
	return s
}

// save is [store.save], after rescuing the status of another request whose record
// it replaces.
func (r *run) save(secret *corev1.Secret, owner manifest.Object) (written bool, err error) {
	f, err := r.store.load(types.NamespacedName{Namespace: secret.Namespace, Name: secret.Name})
	if err != nil {
		return false, err
	}
	if f != nil && f.owner != nil && (owner == nil || idOf(owner) != idOf(f.owner)) {
		if e := r.byID.find(idOf(f.owner)); e != nil && e.statusText == noText && e.whole == nil && e.secretName.Name == secret.Name {
			e.statusText = unique.Make(encodeStatus(f.owner))
		}
	}
	return r.store.save(secret, owner)
}
