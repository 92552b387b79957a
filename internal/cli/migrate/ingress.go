package migrate

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/annotated"
	"certwright.io/certwright/internal/encoding/duration"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/san"
)

// The annotations by which an Ingress, a Gateway or a ListenerSet asks for Certificates.
const (
	issuerAnnotation        = sourceGroup + "/issuer"
	clusterIssuerAnnotation = sourceGroup + "/cluster-issuer"
	issuerKindAnnotation    = sourceGroup + "/issuer-kind"
	issuerGroupAnnotation   = sourceGroup + "/issuer-group"
	durationAnnotation      = sourceGroup + "/duration"
	// revisionsAnnotation shapes only cert-manager's own requests.
	revisionsAnnotation = sourceGroup + "/revision-history-limit"
	// defaultIssuerAnnotation asks the issuer that cert-manager's flags name.
	defaultIssuerAnnotation = "kubernetes.io/tls-acme"
)

func (m *migration) convertIssuerAnnotation(u user) {
	key, ref := issuerAnnotation, issuerReference{Kind: u.annotations[issuerKindAnnotation], Group: u.annotations[issuerGroupAnnotation]}
	if _, ok := u.annotations[clusterIssuerAnnotation]; ok {
		key, ref.Kind = clusterIssuerAnnotation, kindClusterIssuer
	}
	name, ok := u.annotations[key]
	if !ok {
		if u.annotations[defaultIssuerAnnotation] == "true" {
			u.loseAnnotation(defaultIssuerAnnotation, "it stays, since it names no issuer; if that is a CA, use %s", v1.IssuerAnnotation)
		}
		return
	}
	ref.Name = strings.TrimSpace(name)
	i, err := m.findIssuer(ref, u.namespace)
	if err == nil {
		err = m.requestByAnnotation(u, key, i)
	}
	if err != nil {
		u.loseAnnotation(key, "it stays, since %v", err)
		i.keepFor(u.entry)
		return
	}

	for _, other := range slices.Sorted(maps.Keys(u.annotations)) {
		switch {
		case other == key, !strings.HasPrefix(other, sourceGroup+"/"):
		case slices.Contains([]string{issuerKindAnnotation, issuerGroupAnnotation, durationAnnotation, revisionsAnnotation}, other):
			u.replace(other)
		default:
			u.loseAnnotation(other, "no annotation of Certwright's says that; write a CertificateRequest that does, in place of the annotation %s", v1.IssuerAnnotation)
		}
	}
}

// requestByAnnotation replaces cert-manager's issuer annotation with Certwright's, and adds the
// hosts to the authority's policy. It changes nothing if it fails.
func (m *migration) requestByAnnotation(u user, key string, i *sourceIssuer) error {
	if _, both := u.annotations[issuerAnnotation]; both && key != issuerAnnotation {
		return fmt.Errorf("cert-manager refuses it beside %s; remove one", issuerAnnotation)
	}
	if i.authority == nil {
		return errors.New("its issuer is self-signed, and an annotation can name only an authority; write a CertificateRequest with selfSigned: true")
	}
	life, err := time.ParseDuration(cmp.Or(u.annotations[durationAnnotation], defaultDuration))
	if err != nil || life < time.Second {
		return fmt.Errorf("%s is not a length of time as cert-manager reads it, such as %s", durationAnnotation, defaultDuration)
	}
	object := annotated.Kinds[u.GetKind()].New()
	if err := runtime.DefaultUnstructuredConverter.FromUnstructured(map[string]any{"spec": u.Object["spec"]}, object); err != nil {
		return fmt.Errorf("its spec cannot be read: %w", err)
	}
	object.SetNamespace(u.namespace)
	certificates := annotated.Certificates(object, "")
	for _, c := range certificates {
		// A request that is named after the Secret takes the place of the annotation's own.
		// A request with another name would race with the annotation's.
		if other := m.secrets[types.NamespacedName{Namespace: u.namespace, Name: c.SecretName}]; other != nil && other.Name != c.SecretName {
			return fmt.Errorf("%s writes the Secret %q too; remove the annotation or the Certificate", other.entry.Source, c.SecretName)
		}
	}

	validity := v1.Duration(cmp.Or(u.annotations[v1.ValidityAnnotation], duration.Format(life)))
	if _, err := duration.Parse(string(validity)); err != nil {
		return fmt.Errorf("%s: %w", annotationField(v1.ValidityAnnotation), err)
	}
	if i.authority.Namespace != u.namespace {
		grants, err := grantsFor(certificates, u.namespace, validity)
		if err != nil {
			return err
		}
		for _, grant := range grants {
			allow(i.authority, grant)
		}
	}
	authority := types.NamespacedName{Namespace: i.authority.Namespace, Name: i.authority.Name}
	ours := []annotation{{v1.IssuerAnnotation, hierarchy.NameText(u.namespace, authority)}}
	if u.annotations[v1.ValidityAnnotation] == "" {
		ours = append(ours, annotation{v1.ValidityAnnotation, string(validity)})
	}
	u.replace(key, ours...)
	if l := i.locations(); len(l.CRLDistributionPoints)+len(l.OCSPServers)+len(l.CAIssuers) > 0 {
		u.entry.lose("its certificates will lack the URLs of %s; offer them in a template of the authority, and name that in %s", i.entry.Source, v1.TemplateAnnotation)
	}
	m.takeOver(u, certificates)
	return nil
}

func grantsFor(certificates []annotated.Certificate, namespace string, validity v1.Duration) ([]v1.PolicyEntry, error) {
	var grants []v1.PolicyEntry
	for _, c := range certificates {
		names, err := san.Parse(c.DNSNames, nil, nil, nil)
		if err != nil {
			return nil, fmt.Errorf("no policy can allow the hosts of Secret %q: %w", c.SecretName, err)
		}
		for hosts := range slices.Chunk(names.DNS, maxPatterns) {
			grants = append(grants, v1.PolicyEntry{Namespaces: []string{namespace}, Templates: []string{issuer.Server}, DNSNames: hosts, MaxValidity: validity})
		}
	}
	return grants, nil
}

// takeOver drops the Certificates that cert-manager made for an annotation. The requests
// that Certwright will make for the new annotation adopt their Secrets.
func (m *migration) takeOver(u user, certificates []annotated.Certificate) {
	isOwner := func(r metav1.OwnerReference) bool { return r.Kind == u.GetKind() && r.Name == u.GetName() }
	for _, c := range certificates {
		secret := types.NamespacedName{Namespace: u.namespace, Name: c.SecretName}
		if made := m.secrets[secret]; made != nil {
			if made.Spec.IsCA || !slices.ContainsFunc(made.OwnerReferences, isOwner) {
				continue // A person wrote this Certificate, so it keeps its own replacement.
			}
			*made.entry = Entry{Source: made.entry.Source}
		}
		m.adopt(u.entry, secret, v1.KindCertificateRequest, c.SecretName)
	}
}
