package laws

import (
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
)

// A step is one kind of thing that can happen. It draws its own details.
type step func(*history)

// steps has repeats, so that rotations get far enough to meet the rest. A change of
// its order gives every seed another history.
var steps = []step{
	letTimePass, letTimePass, letTimePass, letTimePass,
	rotate, rotate,

	rotateAgain,
	editAnAuthority,
	editARequest,
	editTheHMACKey,
	editWaits,
	editAdditionalRoots,
	tightenPolicy,
	revert,
	revoke,
	compromise,
	func(h *history) { h.rotateInEmergency(h.anyOf(v1.KindCertificateAuthority, v1.KindHMACKey)) },
	supply,
	move,
	func(h *history) { h.rename(h.anyOf()) },
	func(h *history) { h.delete(h.anyOf()) },
	func(h *history) { h.deleteSecret(h.anyOf()) },
	func(h *history) { h.setWritable(h.anyOf(), false) },
	restore, restore,
	restoreEverything,
	stopOperator,
	mend, mend,
}

// alwaysPossible is how many of the first steps every history may take.
const alwaysPossible = 6

// anyOf picks a role of one of some kinds, or of any.
func (h *history) anyOf(kinds ...string) *role {
	return pick(h, slices.DeleteFunc(slices.Clone(h.roles), func(r *role) bool {
		return len(kinds) > 0 && !slices.Contains(kinds, kindOf(r.latest()))
	})...)
}

func (h *history) anyAuthority() *role { return h.anyOf(v1.KindCertificateAuthority) }

func letTimePass(h *history) {
	d := pick(h, h.unit/2, h.unit-time.Second, h.unit, h.unit, 2*h.unit, 4*h.unit)
	h.note("wait %v", d)
	h.pass(d)
}

func rotate(h *history) {
	r := pick(h, h.roles[0], h.anyAuthority(), h.anyOf())
	if isSupplied(r.latest()) && !h.chance(4) {
		supplyTo(h, r)
		return
	}
	h.rotate(r, h.fresh())
}

// rotateAgain is law 3 for the annotation.
func rotateAgain(h *history) {
	r := h.anyOf()
	value := pick(h, r.commits...).GetAnnotations()[v1.RotateAnnotation]
	h.start()
	h.pass(0)
	before := h.live(r)
	if before == nil || !isReady(before) || !h.judge.knows(before, rotated(value)) || warns(before, "old keys are retiring") {
		return
	}
	keys := h.judge.filesOf(before).keys
	h.rotate(r, value)
	h.pass(0)
	after := h.live(r)
	h.judge.check(3, fieldsOf(after).status.ObservedRotate == fieldsOf(before).status.ObservedRotate, after, "the value %s acted again", value)
	if _, inMemory := h.cluster.(*memory); inMemory {
		h.judge.check(3, slices.Equal(keys, h.judge.filesOf(after).keys), after, "the value %s brought a key again", value)
	}
}

func editAnAuthority(h *history) {
	r := h.anyAuthority()
	editAuthority(h, r, func(a *v1.CertificateAuthority) {
		signedHere := a.Spec.Import == nil && a.Spec.External == nil
		field := pick(h, "subject", "algorithm", "validity", "revocation", "trust", "requireExistingKey", "renewBefore")
		h.note("edit %s of %s", field, a.Name)
		switch {
		case field == "subject" && a.Spec.Import == nil:
			a.Spec.Subject = pick[v1.Subject](h, "CN=first", "CN=second", "", "?=bad")
		case field == "algorithm" && !isSupplied(a):
			a.Spec.PrivateKey = &v1.AuthorityKey{Algorithm: pick[v1.KeyAlgorithm](h, "Ed25519", "ECDSA-P256")}
		case field == "validity" && signedHere && a.Spec.IssuerRef == nil:
			a.Spec.Validity = pick(h, h.units(1.5), "5y", "")
		case field == "validity" && signedHere:
			a.Spec.Validity = pick(h, h.units(24), "")
		case field == "revocation" && a.Spec.Revocation == nil:
			withRevocation(a)
		case field == "revocation":
			a.Spec.Revocation = nil
		case field == "trust" && a.Spec.Trust == nil:
			withTrust(a, string(a.Spec.SecretName))
		case field == "trust":
			a.Spec.Trust = nil
		case field == "requireExistingKey":
			a.Spec.RequireExistingKey = !a.Spec.RequireExistingKey
		case field == "renewBefore":
			a.Spec.RenewBefore = pick[v1.Duration](h, "30d", "")
		}
	})
}

func editARequest(h *history) {
	editAs(h, h.anyOf(v1.KindCertificateRequest), func(r *v1.CertificateRequest) {
		field := pick(h, "dnsNames", "dnsNames", "reuse", "validity", "pkcs12", "the password")
		h.note("edit %s of %s", field, r.Name)
		switch field {
		case "dnsNames":
			r.Spec.DNSNames = []string{pick(h, "first.test", "second.test", "not.allowed")}
		case "reuse":
			r.Spec.PrivateKey = &v1.RequestKey{Reuse: h.chance(2)}
		case "validity":
			r.Spec.Validity = pick(h, h.units(12), "")
		case "pkcs12":
			h.put(r.Namespace, "password", map[string][]byte{"password": []byte(storePassword)})
			r.Spec.Outputs = &v1.Outputs{PKCS12: &v1.PKCS12Output{PasswordSecretRef: v1.SecretKeyReference{Name: "password", Key: "password"}}}
		default:
			h.removeSecret(name{Namespace: r.Namespace, Name: "password"})
		}
	})
}

func editTheHMACKey(h *history) {
	editAs(h, h.anyOf(v1.KindHMACKey), func(k *v1.HMACKey) {
		k.Spec.Rotation.Every = pick(h, h.units(3), "", "")
		k.Spec.Encoding = pick(h, "Hex", "Base64")
		k.Spec.RequireExistingKey = h.chance(2)
		h.note("have %s rotate every %q", k.Name, k.Spec.Rotation.Every)
	})
}

func editWaits(h *history) {
	waits := pick(h, [2]float64{0, 0}, [2]float64{0, 2}, [2]float64{1, 0}, [2]float64{1, 1}, [2]float64{2, 30}, [2]float64{1, 2})
	h.setWaits(h.anyOf(v1.KindCertificateAuthority, v1.KindHMACKey), waits[0], waits[1])
}

func editAdditionalRoots(h *history) {
	r, other := h.anyAuthority(), h.anyAuthority()
	editAuthority(h, r, func(a *v1.CertificateAuthority) {
		source := pick(h, "authorityRef", "authorityRef", "secretRef", "pem", "nothing")
		h.note("have %s trust %s: %s", a.Name, other.latest().GetName(), source)
		switch source {
		case "authorityRef":
			a.Spec.AdditionalRoots = trusting(other)
		case "secretRef":
			a.Spec.AdditionalRoots = []v1.AdditionalRoot{{SecretRef: &v1.RootsReference{Name: *fieldsOf(other.latest()).secretName}}}
		case "pem":
			a.Spec.AdditionalRoots = []v1.AdditionalRoot{{PEM: string(h.newOutsideRoot().pem())}}
		default:
			a.Spec.AdditionalRoots = nil
		}
	})
}

func tightenPolicy(h *history) {
	editAuthority(h, h.anyAuthority(), func(a *v1.CertificateAuthority) {
		h.note("tighten the policy of %s", a.Name)
		a.Spec.Policy = pick(h, nil, []v1.PolicyEntry{{Namespaces: []string{h.home, h.tenant}, DNSNames: []string{"*.test"}}})
	})
}

func revert(h *history) {
	r := h.anyOf()
	for tries := 0; len(r.commits) == 1 && tries < 5; tries++ {
		r = h.anyOf()
	}
	i := pick(h, max(0, len(r.commits)-2), h.random.IntN(len(r.commits)))
	h.note("revert %s to commit %d of %d", r.latest().GetName(), i+1, len(r.commits))
	h.commit(r, r.commits[i])
}

// anyVersion picks the latest version of a role's Secret, or an earlier one.
func (h *history) anyVersion(r *role) *backup {
	all := h.judge.backups[secretOf(r.latest())]
	if len(all) == 0 {
		return nil
	}
	return pick(h, all[len(all)-1], pick(h, all[max(0, len(all)-4):]...), pick(h, all...))
}

func revoke(h *history) {
	if b := h.anyVersion(h.anyOf(v1.KindCertificateAuthority, v1.KindCertificateRequest)); b != nil && len(h.judge.read(b.secret).own) > 0 {
		h.revoke(h.judge.read(b.secret).own[0], pick(h, "keyCompromise", "superseded"))
	}
}

func compromise(h *history) {
	r := pick(h, h.roles[0], h.anyOf(v1.KindCertificateAuthority, v1.KindHMACKey))
	if b := h.anyVersion(r); b != nil {
		h.compromise(r, pick(h, h.judge.read(b.secret).keys...))
	}
}

func supply(h *history) { supplyTo(h, h.roles[1]) }

// supplyTo gives an authority the next key or certificate that it cannot make itself.
func supplyTo(h *history, r *role) {
	a, ok := r.latest().(*v1.CertificateAuthority)
	if !ok || !isSupplied(a) && a.Spec.External == nil {
		return
	}
	h.note("supply %s", a.Name)
	switch {
	case a.Spec.External != nil:
		h.countersign(r)
	case a.Spec.Import != nil:
		editAuthority(h, r, func(a *v1.CertificateAuthority) { a.Spec.Import = h.newImport() })
	default:
		editAuthority(h, r, func(a *v1.CertificateAuthority) { a.Spec.PrivateKey = h.newTokenKey() })
	}
}

func move(h *history) {
	if r, issuer := pick(h, h.roles[2:8]...), h.anyAuthority(); r != issuer {
		h.move(r, issuer)
	}
}

func restore(h *history) {
	r := pick(h, h.roles[0], h.anyAuthority(), h.anyOf())
	b, fate := h.anyVersion(r), pick(h, statusStays, statusStays, statusStays, statusGoes, statusRestored)
	if b == nil {
		return
	}
	if fate != statusStays {
		h.stop()
		defer h.start()
	}
	h.restore(r, b, fate)
}

// restoreEverything moves to a new cluster, with a backup from a moment ago.
func restoreEverything(h *history) {
	h.stop()
	defer h.start()
	for _, r := range h.roles {
		if len(h.judge.backups[secretOf(r.latest())]) > 0 {
			h.restore(r, h.backUp(r), statusGoes)
		}
	}
}

func stopOperator(h *history) {
	h.stop()
	d := pick(h, 0, h.unit, 5*h.unit)
	if _, inMemory := h.cluster.(*memory); inMemory && h.chance(4) {
		d = time.Duration(pick(h, 70, 400, 4000)) * 24 * time.Hour
		for _, r := range h.roles {
			h.judge.peers.excuse(expired, r.latest())
		}
	}
	h.note("stop the operator, and wait %v", d)
	h.pass(d)
	if h.chance(2) {
		h.note("start it")
		h.start()
	}
}

// mend undoes what keeps one object, or all, from working.
func mend(h *history) {
	h.note("mend")
	h.start()
	roles := pick(h, h.roles, []*role{h.anyOf()})
	for _, r := range roles {
		o := h.live(r)
		h.setWritable(r, true)
		switch {
		case o == nil:
			h.note("apply %s again", r.latest().GetName())
			h.commit(r, r.latest())
		case ready(o).Reason == v1.ReasonKeyLost && h.chance(2):
			h.rotate(r, h.fresh())
		case ready(o).Reason == v1.ReasonKeyLost:
			h.restore(r, h.backUp(r), statusStays)
		case !isReady(o):
			supplyTo(h, r)
		}
	}
}
