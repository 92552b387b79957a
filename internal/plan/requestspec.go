package plan

import (
	"cmp"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

// placeOrder reads the spec, merged over the CSR if there is one.
func (d *requestDecision) placeOrder() (*order, error) {
	r, err := d.ownKey()
	if err != nil {
		return nil, err
	}
	names, err := san.Parse(d.Spec.DNSNames, d.Spec.IPAddresses, d.Spec.EmailAddresses, d.Spec.URIs)
	if err != nil {
		return nil, invalid(err)
	}
	if !names.IsEmpty() {
		r.Names = names
	} else if r.Names, err = r.Names.Normalize(); err != nil {
		return nil, problem(v1.ReasonInvalidCSR, "spec.%s: it asks for a bad name, %v; make a new CSR, or list the names in the spec", d.keyField(), err)
	}
	switch {
	case d.Spec.Subject != "":
		r.Subject, err = dn.Parse(string(d.Spec.Subject))
		if err != nil {
			return nil, problem(v1.ReasonInvalidSpec, "spec.subject: %v", err)
		}
	case d.Spec.CSR == "" && d.Spec.CSRRef == nil && len(r.Names.DNS) > 0:
		// A name too long for a CN leaves the subject empty, which is allowed.
		if subject, err := dn.CommonName(r.Names.DNS[0]); err == nil {
			r.Subject = subject
		}
	}

	o, err := d.place(wish{
		namespace: d.Namespace, issuerRef: d.Spec.IssuerRef, request: r,
		template: cmp.Or(d.Spec.Template, issuer.Server), overrides: d.Spec.Overrides, renewBefore: d.Spec.RenewBefore,
	})
	if err != nil {
		return nil, err
	}
	if r.PublicKey != nil {
		o.inputs = digest(o.inputs, keyID(r.PublicKey))
	} else {
		o.inputs = digest(o.inputs, string(d.algorithm()))
	}
	return o, nil
}

// ownKey returns what the requester brings along with a key of their own.
func (d *requestDecision) ownKey() (r issuer.Request, err error) {
	data := []byte(d.Spec.CSR)
	switch ref := d.Spec.CSRRef; {
	case d.Spec.PublicKey != "":
		r.PublicKey, err = keys.ParsePublic([]byte(d.Spec.PublicKey))
		if err == nil {
			err = keys.Check(r.PublicKey)
		}
		if err != nil {
			return r, problem(v1.ReasonInvalidSpec, "spec.publicKey: %v", err)
		}
		return r, nil
	case ref != nil:
		data, err = readValue(d.world, "spec.csrRef", cmp.Or(ref.Kind, KindSecret), d.Namespace, ref.Name, ref.Key)
		if err != nil {
			return r, err
		}
	case d.Spec.CSR == "":
		return r, nil
	}
	request, err := csr.Parse(data)
	if err != nil {
		return r, problem(v1.ReasonInvalidCSR, "spec.%s: %v", d.keyField(), err)
	}
	if request.WeakHash() {
		d.warn("spec.%s: the CSR is signed with %s, whose hash is weak; the certificate is not, but make the next CSR with SHA-256", d.keyField(), request.SignatureAlgorithm())
	}
	return issuer.FromCSR(request), nil
}

func (d *requestDecision) keyField() string {
	switch {
	case d.Spec.CSRRef != nil:
		return "csrRef"
	case d.Spec.PublicKey != "":
		return "publicKey"
	}
	return "csr"
}

func (d *requestDecision) keySpec() v1.RequestKey {
	if d.Spec.PrivateKey == nil {
		return v1.RequestKey{}
	}
	return *d.Spec.PrivateKey
}

func (d *requestDecision) algorithm() keys.Algorithm {
	return cmp.Or(keys.Algorithm(d.keySpec().Algorithm), keys.ECDSAP256)
}
