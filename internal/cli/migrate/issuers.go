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

// A sourceIssuer is a CA or self-signed issuer of cert-manager's. Its Namespace is the
// namespace of its Secret, even if it is a ClusterIssuer.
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

// findIssuer returns the issuer that an object in a namespace names. If that issuer is not
// carried over, the error says why.
func (m *migration) findIssuer(ref issuerReference, namespace string) (*sourceIssuer, error) {
	if cmp.Or(ref.Group, sourceGroup) != sourceGroup {
		return nil, fmt.Errorf("an issuer of the group %s cannot be carried over", ref.Group)
	}
	name := sourceName(ref.Kind, namespace, ref.Name)
	unplaced := m.issuers[sourceName(ref.Kind, m.Namespace, ref.Name)]
	switch {
	case m.issuers[name] != nil:
		return m.issuers[name], nil
	case slices.ContainsFunc(m.Entries, func(e *Entry) bool { return e.Source == name }):
		return nil, fmt.Errorf("%s is left out", name)
	case unplaced != nil && unplaced.entry.unplaced:
		return nil, fmt.Errorf("%s is not in the input, but one of its name has no namespace; give --namespace %s", name, namespace)
	}
	return nil, fmt.Errorf("%s is not in the input; add it", name)
}

// keepFor keeps the issuer, because an object that stays with cert-manager names it. It does
// nothing if the issuer is nil.
func (i *sourceIssuer) keepFor(user *Entry) {
	if i == nil {
		return
	}
	i.entry.stays = true
	if i.authority != nil && i.authority.Spec.Import == nil {
		user.note("its CA becomes CertificateAuthority %s/%s, whose rotations will not wait for it; move it before the first", i.authority.Namespace, i.authority.Name)
	}
}

// noteUnusedIssuers adds a note to each self-signed issuer that is removed, and that no
// Certificate names.
func (m *migration) noteUnusedIssuers() {
	for _, i := range m.issuers {
		isUsed := slices.ContainsFunc(m.certificates, func(c *certificate) bool { return c.issuer == i })
		if m.Rewrite && i.Spec.SelfSigned != nil && !i.entry.stays && !isUsed {
			i.entry.note("it is removed, since nothing in the input names it; a CertificateRequest says selfSigned: true instead")
		}
	}
}

// findAuthorities gives every CA issuer the authority that replaces the
// Certificate of its Secret, or else one that imports that Secret.
func (m *migration) findAuthorities() {
	taken := map[types.NamespacedName]bool{}
	for _, authority := range m.authorities {
		taken[types.NamespacedName{Namespace: authority.Namespace, Name: authority.Name}] = true
	}
	for _, name := range slices.Sorted(maps.Keys(m.issuers)) {
		i := m.issuers[name]
		if i.Spec.CA == nil {
			continue
		}
		secret := types.NamespacedName{Namespace: i.Namespace, Name: i.Spec.CA.SecretName}
		if m.authorities[secret] == nil {
			key := types.NamespacedName{Namespace: i.Namespace, Name: i.Name}
			for n := 2; taken[key]; n++ {
				key.Name = fmt.Sprintf("%s-%d", i.Name, n)
			}
			m.authorities[secret] = m.importing(i, key.Name)
			taken[key] = true
			i.entry.Object = m.authorities[secret]
		}
		i.authority = m.authorities[secret]
	}
}

func (m *migration) importing(i *sourceIssuer, name string) *v1.CertificateAuthority {
	authority := &v1.CertificateAuthority{
		TypeMeta: typeMeta(v1.KindCertificateAuthority), ObjectMeta: m.carryMetadata(i.ObjectMeta, i.entry),
		Spec: v1.CertificateAuthoritySpec{
			Import: &v1.AuthorityImport{SecretName: v1.ObjectName(i.Spec.CA.SecretName)},
			// The default is the object's name, which is often the name of the imported Secret.
			SecretName: v1.ObjectName(name + "-authority"),
		},
	}
	authority.Name = name
	for _, c := range m.certificates {
		if i.Kind == kindClusterIssuer && c.Spec.IsCA && c.Spec.SecretName == i.Spec.CA.SecretName && c.Namespace != i.Namespace {
			i.entry.note("spec.ca.secretName: it is imported from namespace %s; if %s is to write it, give --cluster-resource-namespace %s", i.Namespace, c.entry.Source, c.Namespace)
		}
	}
	return authority
}

// locations returns the URLs that the issuer writes into what it signs.
func (i *sourceIssuer) locations() v1.Extensions {
	if ca := i.Spec.CA; ca != nil {
		return v1.Extensions{CRLDistributionPoints: ca.CRLDistributionPoints, OCSPServers: ca.OCSPServers, CAIssuers: ca.IssuingCertificateURLs}
	}
	return v1.Extensions{CRLDistributionPoints: i.Spec.SelfSigned.CRLDistributionPoints}
}

func typeMeta(kind string) metav1.TypeMeta {
	return metav1.TypeMeta{APIVersion: v1.GroupVersion.String(), Kind: kind}
}
