package request

import (
	"bytes"
	"cmp"

	"k8s.io/utils/ptr"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/certrules"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

// Sources lists the Secrets and ConfigMaps that a request writes or reads.
func Sources(request *v1.CertificateRequest) []source.Ref {
	refs := []source.Ref{{Kind: source.KindSecret, Name: managed.SecretName(request, request.Spec.SecretName)}}
	if ref := request.Spec.CSRRef; ref != nil {
		refs = append(refs, source.NewRef(sourceKind(ref.Kind), request.Namespace, ref.Name))
	}
	if outputs := request.Spec.Outputs; outputs != nil && outputs.PKCS12 != nil {
		refs = append(refs, source.Secret(request.Namespace, outputs.PKCS12.PasswordSecretRef.Name))
	}
	return refs
}

func sourceKind(specified string) string { return cmp.Or(specified, source.KindSecret) }

// prepare checks the spec, merged over the CSR if there is one. It also returns
// the digest of all that is asked for.
func prepare(in input, held leaf) (*signing.Prepared, string, error) {
	spec := &in.request.Spec
	asked, err := readOwnKey(in)
	if err != nil {
		return nil, "", err
	}
	asked, err = mergeNames(in, asked)
	if err != nil {
		return nil, "", err
	}
	if err := checkCSR(in, held, asked); err != nil {
		return nil, "", err
	}
	prepared, err := signing.Prepare(signing.Spec{
		Namespace:   in.request.Namespace,
		IssuerRef:   spec.IssuerRef,
		Template:    cmp.Or(spec.Template, issuer.Server),
		Overrides:   spec.Overrides,
		RenewBefore: spec.RenewBefore,
		Request:     asked,
	}, in.env, in.now, in.report)
	if err != nil {
		return nil, "", err
	}
	if asked.PublicKey != nil {
		return prepared, prepared.Inputs(plan.KeyID(asked.PublicKey)), nil
	}
	return prepared, prepared.Inputs(string(in.algorithm())), nil
}

// readOwnKey returns the requester's own public key, with the subject and the names of its CSR.
// The result is zero if the key is to be generated.
func readOwnKey(in input) (issuer.Request, error) {
	spec := &in.request.Spec
	switch {
	case spec.PublicKey != "":
		return parsePublicKey(spec.PublicKey)
	case spec.CSRRef != nil:
		data, err := in.env.Sources().Value("spec.csrRef", sourceKind(spec.CSRRef.Kind), spec.CSRRef.Name, spec.CSRRef.Key)
		if err != nil {
			return issuer.Request{}, err
		}
		return parseCSR(in, data)
	case spec.CSR != "":
		return parseCSR(in, []byte(spec.CSR))
	}
	return issuer.Request{}, nil
}

func parsePublicKey(text string) (issuer.Request, error) {
	public, err := keys.ParsePublic([]byte(text))
	if err == nil {
		err = keys.Check(public)
	}
	if err != nil {
		return issuer.Request{}, plan.Problemf(v1.ReasonInvalidSpec, "spec.publicKey: %v", err)
	}
	return issuer.Request{PublicKey: public}, nil
}

func parseCSR(in input, data []byte) (issuer.Request, error) {
	parsed, err := csr.Parse(data)
	if err != nil {
		return issuer.Request{}, plan.Problemf(v1.ReasonInvalidCSR, "%s: %v", OwnKeyField(&in.request.Spec), err)
	}
	if parsed.WeakHash() {
		in.report.Warn("%s: the CSR is signed with %s, whose hash is weak; the certificate is not, but make the next CSR with SHA-256", OwnKeyField(&in.request.Spec), parsed.SignatureAlgorithm())
	}
	return plan.FromCSRUnvetted(parsed), nil
}

// checkCSR checks the subject and the names that come from a CSR. A bad name that the issuer has
// signed for this request before earns only a warning, so that the certificate goes on being
// renewed.
func checkCSR(in input, held leaf, asked issuer.Request) error {
	if !in.hasCSR() {
		return nil
	}
	err := certrules.Identity(asked.Subject, asked.Names)
	if err == nil {
		return nil
	}
	problem := plan.Problemf(v1.ReasonInvalidCSR, "%s: it asks for a bad name, %v; make a new CSR, or give the subject and the names in the spec", OwnKeyField(&in.request.Spec), err)
	if !wasSigned(in, held, asked) {
		return problem
	}
	in.report.Warn("%s; meanwhile it is renewed as it is", problem.Message)
	return nil
}

// wasSigned reports whether the issuer has signed this subject and these other names for the
// request before. It checks the signature, since the Secret's owner could have written anything
// else.
func wasSigned(in input, held leaf, asked issuer.Request) bool {
	c := held.lastCertificate(in.request)
	ca := held.origin.Issuer()
	if c == nil || ca == nil || held.origin.Text() != in.issuerText() || !ca.Signed(c) {
		return false
	}
	names, err := cert.Names(c)
	sameOthers := san.Names{Other: names.Other}.Equal(san.Names{Other: asked.Names.Other})
	return err == nil && sameOthers && bytes.Equal(c.RawSubject, asked.Subject.DER())
}

func (in input) hasCSR() bool { return in.request.Spec.CSR != "" || in.request.Spec.CSRRef != nil }

// mergeNames puts the spec's names and subject in place of the CSR's.
func mergeNames(in input, asked issuer.Request) (issuer.Request, error) {
	spec := &in.request.Spec
	names, err := plan.ParseNames(spec)
	if err != nil {
		return asked, plan.InvalidSpec(err)
	}
	if names.IsEmpty() {
		names, err = asked.Names.Normalize()
		if err != nil {
			return asked, plan.Problemf(v1.ReasonInvalidCSR, "%s: it asks for a bad name, %v; make a new CSR, or list the names in the spec", OwnKeyField(&in.request.Spec), err)
		}
	}
	asked.Names = names

	switch {
	case spec.Subject != "":
		asked.Subject, err = signing.ParseSubject(spec.Subject, in.report)
		if err != nil {
			return asked, err
		}
	case !in.hasCSR() && len(names.DNS) > 0:
		// A name too long for a CN leaves the subject empty, which is allowed.
		if subject, err := dn.CommonName(names.DNS[0]); err == nil {
			asked.Subject = subject
		}
	}
	return asked, nil
}

// OwnKeyField names the field of a spec that holds the requester's own key. It returns ""
// if the key is generated.
func OwnKeyField(spec *v1.CertificateRequestSpec) string {
	switch {
	case spec.CSRRef != nil:
		return "spec.csrRef"
	case spec.PublicKey != "":
		return "spec.publicKey"
	case spec.CSR != "":
		return "spec.csr"
	}
	return ""
}

func (in input) keySpec() v1.RequestKey {
	return ptr.Deref(in.request.Spec.PrivateKey, v1.RequestKey{})
}

func (in input) algorithm() keys.Algorithm {
	return cmp.Or(keys.Algorithm(in.keySpec().Algorithm), keys.ECDSAP256)
}

func (in input) issuerText() string {
	return hierarchy.IssuerText(in.request.Namespace, in.request.Spec.IssuerRef)
}
