package plan

import (
	"cmp"
	"crypto"

	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
)

func (d *authorityDecision) placeOrder(token crypto.Signer) (o *order, err error) {
	w := wish{namespace: d.Namespace, issuerRef: d.Spec.IssuerRef, overrides: d.Spec.Overrides, renewBefore: d.Spec.RenewBefore}
	w.template = cmp.Or(d.Spec.Template, issuer.CA)
	if d.Spec.IssuerRef == nil {
		w.template = cmp.Or(d.Spec.Template, issuer.RootCA)
	}
	w.request.Subject, err = d.subject()
	if err != nil {
		return nil, err
	}
	d.above, err = ancestors(d.world, d.name(), d.Spec.IssuerRef)
	if err != nil {
		return nil, err
	}
	o, err = d.place(w)
	if err != nil {
		return nil, err
	}
	if !o.request.Template.IsCA() {
		return nil, problem(v1.ReasonInvalidSpec, "spec.template: %q, with these overrides, is not a CA; use root_ca, ca or a template based on one, and keep basicConstraints", w.template)
	}
	o.inputs = digest(o.inputs, d.keyInputs(token))
	return o, nil
}

func (d *authorityDecision) subject() (dn.Name, error) {
	name, err := dn.Parse(string(d.Spec.Subject))
	if d.Spec.Subject == "" {
		name, err = dn.CommonName(d.Name)
		if err != nil {
			return name, problem(v1.ReasonInvalidSpec, "spec.subject: the object's name is too long for the default, CN=<name>; set a subject")
		}
	}
	if err != nil {
		return name, problem(v1.ReasonInvalidSpec, "spec.subject: %v", err)
	}
	return name, nil
}

// tokenKey returns the key that the spec names in a token, or nil if it names none.
func (d *authorityDecision) tokenKey() (crypto.Signer, error) {
	if ref := d.keySpec().PKCS11; ref != nil {
		return openToken(d.world, d.Namespace, ref)
	}
	return nil, nil
}

func (d *authorityDecision) keyInputs(token crypto.Signer) string {
	if token != nil {
		return keyID(token.Public())
	}
	return string(d.algorithm())
}

func (d *authorityDecision) keySpec() v1.AuthorityKey {
	if d.Spec.PrivateKey == nil {
		return v1.AuthorityKey{}
	}
	return *d.Spec.PrivateKey
}

func (d *authorityDecision) algorithm() keys.Algorithm {
	return cmp.Or(keys.Algorithm(d.keySpec().Algorithm), keys.ECDSAP256)
}

func (d *authorityDecision) rotate() string { return rotateValue(d, d.ring.Rotate) }

// source says where the spec wants the certificate from, as status.issuer does.
func (d *authorityDecision) source() string {
	switch {
	case d.Spec.Import != nil:
		return issuerImport
	case d.Spec.External != nil:
		return issuerExternal
	}
	return issuerText(d.Namespace, d.Spec.IssuerRef)
}

func (d *authorityDecision) name() types.NamespacedName {
	return types.NamespacedName{Namespace: d.Namespace, Name: d.Name}
}
