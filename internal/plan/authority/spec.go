package authority

import (
	"cmp"
	"crypto"
	"fmt"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/ptr"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/authority/internal/keyring"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/internal/plan/formats"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/plan/source"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/keys"
)

// Sources lists the Secrets and ConfigMaps that an authority writes or reads.
func Sources(ca *v1.CertificateAuthority, stores keystore.Stores) []source.Ref {
	refs := []source.Ref{{Kind: source.KindSecret, Name: managed.SecretName(ca, ca.Spec.SecretName)}}
	if imported := ca.Spec.Import; imported != nil {
		refs = append(refs, source.Secret(ca.Namespace, imported.SecretName))
		if imported.PasswordSecretRef != nil {
			refs = append(refs, source.Secret(ca.Namespace, imported.PasswordSecretRef.Name))
		}
	}
	for _, credential := range stores.Describe(keystore.LocationOf(ca.Spec.PrivateKey)).Credentials {
		refs = append(refs, source.Secret(ca.Namespace, credential.Name))
	}
	for _, entry := range ca.Spec.AdditionalRoots {
		if kind, ref := rootsReference(entry); ref != nil {
			refs = append(refs, source.NewRef(kind, ca.Namespace, ref.Name))
		}
	}
	return refs
}

func (in input) name() types.NamespacedName {
	return types.NamespacedName{Namespace: in.ca.Namespace, Name: in.ca.Name}
}

func (in input) subject() (dn.Name, error) {
	if in.ca.Spec.Subject == "" {
		name, err := dn.CommonName(in.ca.Name)
		if err != nil {
			return dn.Name{}, plan.Problemf(v1.ReasonInvalidSpec, "spec.subject: the object's name is too long for the default, CN=<name>; set a subject")
		}
		return name, nil
	}
	return signing.ParseSubject(in.ca.Spec.Subject, in.report)
}

// issuerText says where the spec wants the certificate from, as status.issuer does.
func (in input) issuerText() string {
	switch {
	case in.ca.Spec.Import != nil:
		return hierarchy.Import
	case in.ca.Spec.External != nil:
		return hierarchy.External
	}
	return hierarchy.IssuerText(in.ca.Namespace, in.ca.Spec.IssuerRef)
}

// rotateValue returns the value of the rotate annotation that is in force.
func (in input) rotateValue(ring keyring.Keyring) string {
	return ring.InForce(in.ca)
}

func (in input) keySpec() v1.AuthorityKey { return ptr.Deref(in.ca.Spec.PrivateKey, v1.AuthorityKey{}) }

func (in input) algorithm() keys.Algorithm {
	return cmp.Or(keys.Algorithm(in.keySpec().Algorithm), keys.ECDSAP256)
}

// allowsKeyOf does not hold the default algorithm against a key that exists.
func (in input) allowsKeyOf(g *keyring.Generation) bool {
	return in.keySpec().Algorithm == "" || in.algorithm() == keys.AlgorithmOf(g.Certificate().PublicKey)
}

// location is where the spec wants the authority's key.
func (in input) location() keystore.Location { return keystore.LocationOf(in.ca.Spec.PrivateKey) }

// store describes that location, for messages.
func (in input) store() keystore.Description { return in.env.Keys().Describe(in.location()) }

// namedKey opens the key that the spec names in a store. It returns nil if the key is
// generated or imported, and so goes in the Secret.
func (in input) namedKey() (crypto.Signer, error) {
	if in.location().IsSecret() {
		return nil, nil
	}
	return in.env.Keys().Open(in.ctx, in.ca.Namespace, keystore.Key{Location: in.location()})
}

// keyInputs is the key's part in the digest of the spec.
func (in input) keyInputs(namedKey crypto.Signer) string {
	if namedKey != nil {
		return plan.KeyID(namedKey.Public())
	}
	return string(in.algorithm())
}

// validateServices checks the parts of the spec that serve others.
func validateServices(in input) error {
	spec, namespace := &in.ca.Spec, in.ca.Namespace
	if err := signing.ValidatePolicy(spec); err != nil {
		return err
	}
	privileged := in.env.Privileged(namespace)
	switch {
	case spec.ClusterSigner != nil && !privileged:
		return plan.Unprivileged("spec.clusterSigner", namespace)
	case spec.Trust == nil:
		return nil
	case spec.Trust.ClusterTrustBundle && !privileged:
		return plan.Unprivileged("spec.trust.clusterTrustBundle", namespace)
	case spec.Trust.NamespaceSelector != nil && !privileged:
		return plan.Unprivileged("spec.trust.namespaceSelector", namespace)
	}
	if _, err := metav1.LabelSelectorAsSelector(spec.Trust.NamespaceSelector); err != nil {
		return plan.Problemf(v1.ReasonInvalidSpec, "spec.trust.namespaceSelector: %v", err)
	}
	return nil
}

// validateTrustFiles says what keeps the trust copies from having the files that
// the spec asks for. It goes by the CRLs that the copies are getting now.
func validateTrustFiles(in input, ring keyring.Keyring) error {
	if in.ca.Spec.Trust == nil {
		return nil
	}
	base := map[string][]byte{managed.BundleKey: cert.PEM(ring.Roots()...)}
	if stored := signing.Lookup(in.env, in.name()); stored != nil {
		base[managed.CRLKey] = stored.TrustCopy().CRLs()
	}
	if _, err := formats.TrustCopy(&in.ca.Spec, base); err != nil {
		return plan.InvalidSpec(err)
	}
	return nil
}

// KeySupply tells a person how to replace an authority's key, if Certwright does not
// generate that. It is empty for any other authority.
func KeySupply(ca *v1.CertificateAuthority, stores keystore.Stores) string {
	newKey := stores.Describe(keystore.LocationOf(ca.Spec.PrivateKey)).NewKey
	switch {
	case ca.Spec.Import == nil:
		return newKey
	case newKey != "":
		return fmt.Sprintf("%s; put its certificate in Secret %s, which spec.import names", newKey, ca.Spec.Import.SecretName)
	}
	return fmt.Sprintf("put a CA with a new key in Secret %s, which spec.import names", ca.Spec.Import.SecretName)
}
