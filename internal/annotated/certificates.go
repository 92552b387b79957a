// Package annotated decides which requests a Service, an Ingress, a Gateway or a
// ListenerSet asks for by its annotations. Like a decision under internal/plan, it
// writes nothing.
package annotated

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	gatewayv1 "sigs.k8s.io/gateway-api/apis/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/resource"
)

// A Kind is a kind of object that can ask for certificates.
type Kind struct {
	schema.GroupVersion
	New func() resource.Object
	// Optional is set if the kind comes from a CRD, which a cluster need not have.
	Optional bool
}

// Kinds has every [Kind] by its name.
var Kinds = map[string]Kind{
	"Service":     {corev1.SchemeGroupVersion, func() resource.Object { return &corev1.Service{} }, false},
	"Ingress":     {networkingv1.SchemeGroupVersion, func() resource.Object { return &networkingv1.Ingress{} }, false},
	"Gateway":     {schema.GroupVersion(gatewayv1.GroupVersion), func() resource.Object { return &gatewayv1.Gateway{} }, true},
	"ListenerSet": {schema.GroupVersion(gatewayv1.GroupVersion), func() resource.Object { return &gatewayv1.ListenerSet{} }, true},
}

// A Certificate is a Secret that an object names, with the hosts that it is for.
type Certificate struct {
	SecretName string
	DNSNames   []string
	// field is where the object first names the Secret, and hostsField where its hosts go.
	field, hostsField string
}

// Certificates returns the certificates that an object asks for, in the object's order.
// There is one for each Secret.
func Certificates(object resource.Object, clusterDomain string) []Certificate {
	var all []Certificate
	switch o := object.(type) {
	case *corev1.Service:
		all = append(all, ofService(o, clusterDomain))
	case *networkingv1.Ingress:
		for i, block := range o.Spec.TLS {
			path := fmt.Sprintf("spec.tls[%d]", i)
			all = append(all, Certificate{SecretName: block.SecretName, DNSNames: block.Hosts, field: path + ".secretName", hostsField: path + ".hosts"})
		}
	case *gatewayv1.Gateway:
		for i, l := range o.Spec.Listeners {
			all = append(all, ofListener(o.Namespace, i, l.Hostname, l.TLS)...)
		}
	case *gatewayv1.ListenerSet:
		for i, l := range o.Spec.Listeners {
			all = append(all, ofListener(o.Namespace, i, l.Hostname, l.TLS)...)
		}
	}
	return mergeBySecret(all)
}

func ofService(service *corev1.Service, clusterDomain string) Certificate {
	short := service.Name + "." + service.Namespace + ".svc"
	names := []string{short, short + "." + clusterDomain}
	if service.Spec.ClusterIP == corev1.ClusterIPNone {
		names = append(names, "*."+names[0], "*."+names[1]) // Each pod has a name of its own.
	}
	name := cmp.Or(strings.TrimSpace(service.Annotations[v1.SecretNameAnnotation]), service.Name+"-tls")
	return Certificate{SecretName: name, DNSNames: names, field: annotationField(v1.SecretNameAnnotation)}
}

// ofListener returns the certificates of one listener. It does not check the protocol,
// because the CRD lets only HTTPS and TLS listeners have tls.
func ofListener(namespace string, index int, hostname *gatewayv1.Hostname, tls *gatewayv1.ListenerTLSConfig) []Certificate {
	if tls == nil || valueOr(tls.Mode, gatewayv1.TLSModeTerminate) != gatewayv1.TLSModeTerminate {
		return nil
	}
	var all []Certificate
	path := fmt.Sprintf("spec.listeners[%d]", index)
	for i, ref := range tls.CertificateRefs {
		// "core" is no group, but implementations take it for the group with the empty name.
		isSecret := valueOr(ref.Group, "core") == "core" && valueOr(ref.Kind, "Secret") == "Secret"
		if isSecret && string(valueOr(ref.Namespace, gatewayv1.Namespace(namespace))) == namespace {
			all = append(all, Certificate{
				SecretName: string(ref.Name), DNSNames: []string{string(valueOr(hostname, ""))},
				field: fmt.Sprintf("%s.tls.certificateRefs[%d].name", path, i), hostsField: path + ".hostname",
			})
		}
	}
	return all
}

func valueOr[Text ~string](field *Text, fallback Text) Text {
	if field == nil || *field == "" {
		return fallback
	}
	return *field
}

// mergeBySecret joins the certificates that name the same Secret. It drops a certificate
// that names no Secret, which asks for the ingress controller's default certificate.
func mergeBySecret(all []Certificate) []Certificate {
	var merged []Certificate
	for _, c := range all {
		if c.SecretName == "" {
			continue
		}
		i := slices.IndexFunc(merged, func(other Certificate) bool { return other.SecretName == c.SecretName })
		if i < 0 {
			i = len(merged)
			merged = append(merged, Certificate{SecretName: c.SecretName, field: c.field, hostsField: c.hostsField})
		}
		for _, name := range c.DNSNames {
			if name != "" && !slices.Contains(merged[i].DNSNames, name) {
				merged[i].DNSNames = append(merged[i].DNSNames, name)
			}
		}
	}
	return merged
}

func annotationField(key string) string { return "metadata.annotations[" + key + "]" }
