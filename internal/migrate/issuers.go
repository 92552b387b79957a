package migrate

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"

	v1 "certwright.io/certwright/api/v1"
)

// A sourceIssuer is a CA or self-signed issuer. Its Namespace is its Secret's,
// for a ClusterIssuer too.
type sourceIssuer struct {
	source[issuerSpec]
	entry *Entry
	// authority signs in place of a CA issuer. Issuers of one Secret share it.
	authority *v1.CertificateAuthority
}

func (m *migration) addIssuer(u *unstructured.Unstructured, e *Entry) error {
	s, err := decode[issuerSpec](u, e)
	if err != nil {
		return err
	}
	s.Namespace = cmp.Or(s.Namespace, m.Namespace)
	if s.Kind == kindClusterIssuer {
		s.Namespace = m.ClusterResourceNamespace
	}
	switch ca := s.Spec.CA; {
	case ca == nil && s.Spec.SelfSigned == nil, ca != nil && s.Spec.SelfSigned != nil:
		spec, _ := u.Object["spec"].(map[string]any)
		fields := strings.Join(slices.Sorted(maps.Keys(spec)), " and ")
		e.leaveOut(fmt.Errorf("spec: it has %s, and only ca or selfSigned can be carried over", cmp.Or(fields, "nothing")))
	case ca != nil && validation.IsDNS1123Subdomain(ca.SecretName) != nil:
		e.leaveOut(fmt.Errorf("spec.ca.secretName: %q is not the name of a Secret", ca.SecretName))
	default:
		m.issuers[e.Source] = &sourceIssuer{source: s, entry: e}
	}
	return nil
}

// issuerOf returns a Certificate's issuer, if that is carried over.
func (m *migration) issuerOf(c *certificate) (*sourceIssuer, error) {
	ref := c.Spec.IssuerRef
	if cmp.Or(ref.Group, sourceGroup) != sourceGroup {
		return nil, fmt.Errorf("spec.issuerRef: an issuer of the group %s cannot be carried over", ref.Group)
	}
	name := sourceName(ref.Kind, c.Namespace, ref.Name)
	switch {
	case m.issuers[name] != nil:
		return m.issuers[name], nil
	case slices.ContainsFunc(m.entries, func(e *Entry) bool { return e.Source == name }):
		return nil, fmt.Errorf("spec.issuerRef: %s is left out", name)
	}
	return nil, fmt.Errorf("spec.issuerRef: %s is not in the input; add it", name)
}

// findAuthorities gives every CA issuer the authority that replaces the
// Certificate of its Secret, or else one that imports that Secret.
func (m *migration) findAuthorities() {
	bySecret := map[types.NamespacedName]*v1.CertificateAuthority{}
	taken := map[types.NamespacedName]bool{}
	for secret, c := range m.secrets {
		if authority, ok := c.entry.Object.(*v1.CertificateAuthority); ok {
			bySecret[secret] = authority
			taken[types.NamespacedName{Namespace: c.Namespace, Name: c.Name}] = true
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m.issuers)) {
		i := m.issuers[name]
		if i.Spec.CA == nil {
			continue
		}
		secret := types.NamespacedName{Namespace: i.Namespace, Name: i.Spec.CA.SecretName}
		if bySecret[secret] == nil {
			key := types.NamespacedName{Namespace: i.Namespace, Name: i.Name}
			for n := 2; taken[key]; n++ {
				key.Name = fmt.Sprintf("%s-%d", i.Name, n)
			}
			bySecret[secret] = i.importing(key.Name)
			taken[key] = true
			i.entry.Object = bySecret[secret]
		}
		i.authority = bySecret[secret]
	}
}

func (i *sourceIssuer) importing(name string) *v1.CertificateAuthority {
	authority := &v1.CertificateAuthority{
		TypeMeta: typeMeta(v1.KindCertificateAuthority), ObjectMeta: carryMetadata(i.ObjectMeta, i.entry),
		Spec: v1.CertificateAuthoritySpec{
			Import: &v1.AuthorityImport{SecretName: v1.ObjectName(i.Spec.CA.SecretName)},
			// The default, the object's name, is often that of the imported Secret.
			SecretName: v1.ObjectName(name + "-authority"),
		},
	}
	authority.Name = name
	return authority
}

// locations are the URLs that the issuer writes into what it signs.
func (i *sourceIssuer) locations() v1.Extensions {
	if ca := i.Spec.CA; ca != nil {
		return v1.Extensions{CRLDistributionPoints: ca.CRLDistributionPoints, OCSPServers: ca.OCSPServers, CAIssuers: ca.IssuingCertificateURLs}
	}
	return v1.Extensions{CRLDistributionPoints: i.Spec.SelfSigned.CRLDistributionPoints}
}

func typeMeta(kind string) metav1.TypeMeta {
	return metav1.TypeMeta{APIVersion: v1.GroupVersion.String(), Kind: kind}
}
