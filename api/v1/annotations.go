package v1

// Annotations that ask for a certificate on a Service, an Ingress, a Gateway or a ListenerSet.
const (
	// IssuerAnnotation names the authority, as "[<namespace>/]<authority>".
	IssuerAnnotation = "certwright.io/issuer"
	// TemplateAnnotation and ValidityAnnotation become the fields of those names.
	TemplateAnnotation = "certwright.io/template"
	ValidityAnnotation = "certwright.io/validity"
	// SecretNameAnnotation is for a Service, whose Secret is "<name>-tls" without it.
	SecretNameAnnotation = "certwright.io/secret-name"
)

// Annotations that ask for a caBundle.
const (
	// InjectFromAnnotation, on a webhook configuration, a CRD or an APIService,
	// keeps every caBundle equal to the ca.crt of "<namespace>/<request>".
	InjectFromAnnotation = "certwright.io/inject-ca-from"
	// InjectFromAuthorityAnnotation is the same for "<namespace>/<authority>".
	InjectFromAuthorityAnnotation = "certwright.io/inject-ca-from-authority"
)

// DNSNamesAnnotation asks for DNS names, with commas between them. It goes among the
// userAnnotations of a projected podCertificate.
const DNSNamesAnnotation = "certwright.io/dns-names"
