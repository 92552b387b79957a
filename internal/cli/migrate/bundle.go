package migrate

import (
	"cmp"
	"errors"
	"fmt"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/formats"
	"certwright.io/certwright/internal/plan/managed"
)

const (
	kindBundle    = "Bundle"
	bundleVersion = "trust." + sourceGroup + "/v1alpha1"
)

// bundleSpec is the spec of trust-manager's Bundle. A field that it lacks is reported.
type bundleSpec struct {
	Sources []struct {
		Secret        *bundleSource `json:"secret"`
		ConfigMap     *bundleSource `json:"configMap"`
		InLine        string        `json:"inLine"`
		UseDefaultCAs bool          `json:"useDefaultCAs"`
	} `json:"sources"`
	Target struct {
		ConfigMap         *bundleFile `json:"configMap"`
		Secret            *bundleFile `json:"secret"`
		AdditionalFormats struct {
			JKS    *bundleStore `json:"jks"`
			PKCS12 *bundleStore `json:"pkcs12"`
		} `json:"additionalFormats"`
		NamespaceSelector metav1.LabelSelector `json:"namespaceSelector"`
	} `json:"target"`
}

type bundleSource struct {
	Name string `json:"name"`
	Key  string `json:"key"`
}

type bundleFile struct {
	Key string `json:"key"`
}

type bundleStore struct {
	Key      string `json:"key"`
	Password string `json:"password"`
	Profile  string `json:"profile"`
}

// A bundle is a Bundle on its way to being an authority's spec.trust.
type bundle struct {
	source[bundleSpec]
	entry *Entry
}

func (m *migration) convertBundle(b bundle) error {
	if validation.IsDNS1123Subdomain(b.Name) != nil {
		return fmt.Errorf("metadata.name: %q is not the name of a ConfigMap", b.Name)
	}
	authority, publicRoots, err := m.bundleSources(b)
	if err != nil {
		return err
	}
	if authority.Spec.Trust != nil {
		return fmt.Errorf("spec.sources: another Bundle has become the trust copies of authority %s, which has only one set; mount those", authority.Name)
	}
	spec := authority.Spec
	spec.Trust, err = b.trust(publicRoots)
	if err != nil {
		return err
	}
	if _, err := formats.TrustCopy(&spec, map[string][]byte{}); err != nil {
		return fmt.Errorf("spec.target: its replacement would be refused: spec.%w", err)
	}
	authority.Spec = spec

	b.entry.note("it becomes spec.trust of CertificateAuthority %s/%s, whose namespace must be among the operator's --cluster-authority-namespaces", authority.Namespace, authority.Name)
	for resource, name := range map[string]v1.ObjectName{"configmaps": spec.Trust.ConfigMapName, "secrets": spec.Trust.SecretName} {
		if name != "" && !m.Rewrite {
			b.entry.Commands = managed.Union(b.entry.Commands, []string{fmt.Sprintf("kubectl annotate --overwrite -A %s -l trust.%s/bundle=%s %s=%s",
				resource, sourceGroup, name, v1.AdoptAnnotation, managed.Owner(v1.KindCertificateAuthority, authority.Name))})
		}
	}
	return nil
}

// bundleSources finds the one authority whose roots a Bundle holds.
func (m *migration) bundleSources(b bundle) (authority *v1.CertificateAuthority, publicRoots bool, _ error) {
	for i, s := range b.Spec.Sources {
		publicRoots = publicRoots || s.UseDefaultCAs
		if s.Secret == nil && s.ConfigMap == nil && s.InLine == "" {
			continue
		}
		found := m.authorityIn(s.Secret)
		if found == nil || authority != nil && found != authority {
			// Other roots do not become additionalRoots, since everything below the authority would then trust them.
			return nil, false, fmt.Errorf("spec.sources[%d]: trust copies hold the roots of one authority that is carried over, from its Secret in namespace %s (--trust-namespace); "+
				"spec.additionalRoots adds others, to ca.crt in every Secret below it too", i, m.TrustNamespace)
		}
		authority = found
	}
	if authority == nil {
		return nil, false, errors.New("spec.sources: trust copies belong to an authority, and none of these is one's Secret")
	}
	return authority, publicRoots, nil
}

// authorityIn returns the authority whose roots a source holds, or nil.
func (m *migration) authorityIn(s *bundleSource) *v1.CertificateAuthority {
	if s == nil {
		return nil
	}
	secret := types.NamespacedName{Namespace: m.TrustNamespace, Name: s.Name}
	authority := m.authorities[secret]
	switch c := m.secrets[secret]; {
	case s.Key == managed.CertificateKey && authority != nil && authority.Spec.IssuerRef == nil:
		return authority
	case s.Key != managed.BundleKey:
		return nil
	case authority == nil && c != nil:
		return c.issuer.authority
	}
	return authority
}

func (b bundle) trust(publicRoots bool) (*v1.Trust, error) {
	target, roots := b.Spec.Target, managed.BundleKey
	trust := &v1.Trust{NamespaceSelector: &target.NamespaceSelector, PublicRoots: publicRoots}
	if publicRoots {
		roots = managed.PublicBundleKey
	}
	names := v1.FileNames{}
	name := func(key, file string) {
		if key != file {
			names[key] = file
		}
	}
	if target.ConfigMap != nil {
		trust.ConfigMapName = v1.ObjectName(b.Name)
		name(target.ConfigMap.Key, roots)
	}
	if target.Secret != nil {
		trust.SecretName = v1.ObjectName(b.Name)
		name(target.Secret.Key, roots)
	}
	if cmp.Or(target.ConfigMap, target.Secret) == nil {
		return nil, errors.New("spec.target: it has neither a configMap nor a secret")
	}
	if store := target.AdditionalFormats.PKCS12; store != nil {
		trust.PKCS12 = true
		name(store.Key, managed.TrustStoreKey)
		if store.Password != "" {
			b.entry.note("spec.target.additionalFormats.pkcs12.password: the store has none; Java opens it with any, so check only its other readers")
		}
	}
	if store := target.AdditionalFormats.JKS; store != nil {
		trust.PKCS12 = true
		name(store.Key, managed.TrustStoreKey)
		b.entry.note("spec.target.additionalFormats.jks: " + storeIsPKCS12)
	}
	if len(names) > 0 {
		trust.Files = &names
	}
	return trust, nil
}
