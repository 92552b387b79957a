package laws

import (
	"fmt"
	"reflect"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "certwright.io/certwright/api/v1"
)

// This file has what a person can do to one object. Each act tells the judge of
// the exception that it brings about.

func (h *history) note(format string, args ...any) {
	h.log = append(h.log, fmt.Sprintf(format, args...))
}

// live returns nil if the role's object has been deleted.
func (h *history) live(r *role) object { return h.current().find(nameOf(r.latest())) }

// commit puts a manifest in Git, and applies it.
func (h *history) commit(r *role, o object) {
	old, last := h.live(r), r.latest()
	r.commits = append(r.commits, o)
	if old != nil {
		h.noteExceptions(old, o)
		h.apply(o)
		return
	}
	h.recreated(o)
	h.apply(o)
	// It is an edit too, and the judge can tell who follows an object only once it exists.
	h.noteExceptions(last, o)
}

// recreated is for an object that starts without a status.
func (h *history) recreated(o object) {
	delete(h.judge.statusFacts, nameOf(o))
	all := h.judge.backups[secretOf(o)]
	isLatest := len(all) > 0 && reflect.DeepEqual(all[len(all)-1].secret.Data, dataOf(h.current().secret(o)))
	if !isLatest {
		h.judge.peers.excuse(nothingKnowsBetter, o)
	}
}

func dataOf(s *corev1.Secret) map[string][]byte {
	if s == nil {
		return nil
	}
	return s.Data
}

func (h *history) noteExceptions(old, o object) {
	peers := h.judge.peers
	wasPropagation, wasOverlap := waitsOf(old)
	propagation, overlap := waitsOf(o)
	if propagation != wasPropagation || overlap != wasOverlap {
		peers.excuse(changedTrust, o)
		peers.endSlowness(o)
	}
	if !slices.Equal(fieldsOf(old).compromised, fieldsOf(o).compromised) {
		peers.excuse(emergency, o)
	}
	if !reflect.DeepEqual(fieldsOf(old).issuerRef, fieldsOf(o).issuerRef) {
		for _, other := range h.current().objects {
			// Its roots will be others, and so will those that are taken from it.
			if a, ok := other.(*v1.CertificateAuthority); ok && h.judge.takesRootsFrom(a, nameOf(o)) {
				peers.excuse(changedTrust, a)
				peers.excuse(changedTrust, o)
			}
		}
	}
	a, ok := o.(*v1.CertificateAuthority)
	if ok && !reflect.DeepEqual(a.Spec.AdditionalRoots, old.(*v1.CertificateAuthority).Spec.AdditionalRoots) {
		peers.excuse(changedTrust, o)
	}
}

func editAs[Object object](h *history, r *role, change func(Object)) {
	o := clone(r.latest()).(Object)
	change(o)
	h.commit(r, o)
}

func editAuthority(h *history, r *role, change func(*v1.CertificateAuthority)) { editAs(h, r, change) }

func (h *history) rotate(r *role, value string) {
	h.note("rotate %s: %s", r.latest().GetName(), value)
	editAs(h, r, func(o object) { o.SetAnnotations(map[string]string{v1.RotateAnnotation: value}) })
}

func (h *history) setWaits(r *role, propagation, overlap float64) {
	h.note("set the waits of %s to %v and %v", r.latest().GetName(), propagation, overlap)
	editAs(h, r, func(o object) {
		switch o := o.(type) {
		case *v1.CertificateAuthority:
			o.Spec.Rotation = &v1.AuthorityRotation{Propagation: h.units(propagation), Overlap: h.units(overlap)}
		case *v1.HMACKey:
			o.Spec.Rotation.Propagation, o.Spec.Rotation.Overlap = h.units(propagation), h.units(overlap)
		}
	})
}

// rotateInEmergency replaces a stolen key by setting both waits to zero for a moment.
func (h *history) rotateInEmergency(r *role) {
	h.rotate(r, h.fresh())
	h.pass(0)
	h.setWaits(r, 0, 0)
	h.pass(0)
	h.setWaits(r, 1, 2)
}

func (h *history) compromise(r *role, key string) {
	h.note("declare key %s of %s compromised", key, r.latest().GetName())
	editAs(h, r, func(o object) {
		listed := append(slices.Clone(fieldsOf(o).compromised), key)
		switch o := o.(type) {
		case *v1.CertificateAuthority:
			o.Spec.CompromisedKeys = listed
		case *v1.HMACKey:
			o.Spec.CompromisedKeys = &listed
		}
	})
}

// revoke does nothing if the certificate's signer is none of ours.
func (h *history) revoke(c *certificate, reason string) {
	signer := h.judge.keeper[c.signerID()]
	i := slices.IndexFunc(h.roles, func(r *role) bool { return nameOf(r.latest()) == signer })
	if i < 0 || c.isRoot() {
		return
	}
	h.note("revoke %s, serial %x, at %s", c.Subject, c.SerialNumber, signer.Name)
	if o := h.current().find(h.judge.keeper[c.keyID]); o != nil {
		h.judge.peers.excuse(emergency, o)
	}
	editAuthority(h, h.roles[i], func(a *v1.CertificateAuthority) {
		a.Spec.Revoke = append(a.Spec.Revoke, v1.RevokeEntry{Serial: fmt.Sprintf("%040x", c.SerialNumber), Reason: reason})
	})
}

func (h *history) move(r, issuer *role) {
	h.note("move %s under %v", r.latest().GetName(), refTo(issuer))
	editAs(h, r, func(o object) { *fieldsOf(o).issuerRef = refTo(issuer) })
}

func (h *history) delete(r *role) {
	h.note("delete %s", r.latest().GetName())
	h.discard(r)
}

func (h *history) discard(r *role) {
	if o := h.live(r); o != nil {
		h.judge.peers.endSlowness(o)
		h.remove(o)
		delete(h.judge.statusFacts, nameOf(o))
		delete(h.judge.inStep, nameOf(o))
	}
}

// rename follows docs/secrets.md, and corrects every reference.
func (h *history) rename(r *role) { h.renameAndCorrect(r, h.roles) }

// renameAndCorrect gives the new name only to some of the objects that refer to the old one.
func (h *history) renameAndCorrect(r *role, corrected []*role) {
	old, renamed := r.latest(), clone(r.latest())
	secret := h.current().secret(old)
	if secret == nil {
		return
	}
	renamed.SetName(secret.Name + "-" + h.fresh())
	h.note("rename %s to %s", old.GetName(), renamed.GetName())
	h.discard(r)
	handOver := func(s *corev1.Secret) {
		s = s.DeepCopy()
		metav1.SetMetaDataAnnotation(&s.ObjectMeta, v1.AdoptAnnotation, kindOf(old)+"/"+renamed.GetName())
		h.putSecret(s)
	}
	handOver(secret)
	if a, ok := old.(*v1.CertificateAuthority); ok && a.Spec.Trust != nil && h.current().secrets[trustCopyOf(a)] != nil {
		handOver(h.current().secrets[trustCopyOf(a)])
	}
	r.commits = []object{renamed}
	h.commit(r, renamed)
	for _, other := range corrected {
		// Whatever is reverted to later has the new name too.
		changed := false
		for i, o := range other.commits {
			other.commits[i], changed = withReferenceRenamed(o, old.GetName(), renamed.GetName())
		}
		if changed && h.live(other) != nil {
			h.noteExceptions(h.live(other), other.latest())
			h.apply(other.latest())
		}
	}
}

func withReferenceRenamed(o object, from, to string) (_ object, changed bool) {
	o = clone(o)
	correct := func(n *v1.ObjectName) {
		if string(*n) == from {
			*n, changed = v1.ObjectName(to), true
		}
	}
	if ref := *fieldsOf(o).issuerRef; ref != nil {
		correct(&ref.Name)
	}
	if a, ok := o.(*v1.CertificateAuthority); ok {
		for _, entry := range a.Spec.AdditionalRoots {
			if entry.AuthorityRef != nil {
				correct(&entry.AuthorityRef.Name)
			}
		}
	}
	return o, changed
}

func (h *history) deleteSecret(r *role) {
	h.note("delete the Secret of %s", r.latest().GetName())
	if !h.judge.inStep[nameOf(r.latest())] {
		h.judge.peers.excuse(nothingKnowsBetter, r.latest())
	}
	h.judge.peers.excusePods(restoredFiles, r.latest())
	h.removeSecret(secretOf(r.latest()))
	delete(h.judge.secretFacts, secretOf(r.latest()))
}

func (h *history) setWritable(r *role, writable bool) {
	if s := h.current().secret(r.latest()); s != nil && isImmutable(s) == writable {
		h.note("make the Secret of %s writable: %t", r.latest().GetName(), writable)
		s = s.DeepCopy()
		s.Immutable = new(!writable)
		h.putSecret(s)
	}
}

// What a restore does to the status.
type statusFate string

const (
	statusStays    statusFate = "and keep the status"
	statusGoes     statusFate = "without a status"
	statusRestored statusFate = "with the status of that time"
)

func (h *history) backUp(r *role) *backup {
	all := h.judge.backups[secretOf(r.latest())]
	return all[len(all)-1]
}

func (h *history) restore(r *role, b *backup, fate statusFate) {
	o := r.latest()
	all := h.judge.backups[secretOf(o)]
	h.note("restore version %d of %d of %s, %s", slices.Index(all, b)+1, len(all), o.GetName(), fate)
	goesBack := b != all[len(all)-1]
	// The last restore may have reached the dependants, and not yet the status.
	overtakes := h.current().secret(o) != nil && h.judge.isUsable(o) && !reflect.DeepEqual(dataOf(h.current().secret(o)), all[len(all)-1].secret.Data)
	if overtakes || goesBack && (fate != statusStays || !h.judge.inStep[nameOf(o)]) {
		h.judge.peers.excuse(nothingKnowsBetter, o)
	}
	for f := range b.secretFacts {
		// It is from a past that an earlier restore left behind, and knows of more.
		if f == retired(f.of) && !h.judge.statusFacts[nameOf(o)][f] && goesBack {
			h.judge.peers.excuse(nothingKnowsBetter, o)
		}
	}
	if goesBack && kindOf(o) != v1.KindCertificateAuthority {
		h.judge.peers.excuse(restoredFiles, o)
	}
	if fate != statusStays {
		h.discard(r)
	}
	secret := b.secret.DeepCopy()
	if secret.Annotations["certwright.io/owner"] != kindOf(o)+"/"+o.GetName() {
		secret.Annotations[v1.AdoptAnnotation] = kindOf(o) + "/" + o.GetName()
	}
	h.putSecret(secret)
	h.judge.secretFacts[secretOf(o)] = b.secretFacts
	if fate != statusStays {
		h.apply(o)
	}
	if fate == statusRestored {
		h.setStatus(withStatusOf(o, b.owner))
		h.judge.statusFacts[nameOf(o)] = b.statusFacts
	}
	h.judge.peers.written(o)
}
