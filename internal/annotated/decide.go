package annotated

import (
	"slices"

	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan"
	"certwright.io/certwright/internal/plan/managed"
	"certwright.io/certwright/internal/resource"
)

// Env is what a decision reads of its object's namespace. The decision changes nothing in it.
type Env interface {
	// Request returns the request of that name, or nil.
	Request(name string) *v1.CertificateRequest
	// MadeFor returns the requests whose [OwnerOf] is the object.
	MadeFor() []*v1.CertificateRequest
	// Writer returns the "<Kind>/<name>" of the authority, request or HMAC key that
	// owns a Secret, or "" if none does.
	Writer(secretName string) string
}

// A Decision is what to do about one object's requests.
type Decision struct {
	// Write has new requests, which have no resource version, and changed requests.
	Write, Delete []*v1.CertificateRequest
	// Problems are reported as events on the object.
	Problems []Problem

	// awaiting is set while some Secret that is asked for has never had a certificate.
	awaiting bool
}

// A Problem concerns the object, or one of its requests. If that request does not exist
// yet, Request has only a namespace and a name.
type Problem struct {
	*plan.Problem
	Request *v1.CertificateRequest
}

// Decide returns the requests to write and to delete for an object. The object may have
// lost its annotation, and its requests are then deleted.
func Decide(kind string, object resource.Object, clusterDomain string, env Env) Decision {
	var d Decision
	var wanted []Certificate
	if object.GetDeletionTimestamp() != nil {
		return d // The garbage collector deletes its requests, unless it is told to orphan them.
	}
	if IsMarked(object) {
		s, problem := readSettings(object)
		if problem != nil {
			return Decision{Problems: []Problem{{Problem: problem}}}
		}
		d.Problems = ignoredAnnotations(kind, object)
		wanted = Certificates(object, clusterDomain)
		if problem := checkSecretNames(kind, wanted); problem != nil {
			d.Problems = append(d.Problems, Problem{Problem: problem})
			if len(wanted) > 0 {
				return d // A typo must not take away the Secret that is in use.
			}
		}
		for _, c := range wanted {
			d.want(kind, object, s, c, env)
		}
	}

	if d.awaiting {
		return d // The new Secret may be a mistaken name for one that is in use, so nothing is deleted yet.
	}
	for _, request := range env.MadeFor() {
		isWanted := slices.ContainsFunc(wanted, func(c Certificate) bool { return c.SecretName == request.Name })
		// A request that was orphaned has been kept on purpose.
		if !isWanted && metav1.IsControlledBy(request, object) {
			d.Delete = append(d.Delete, request.DeepCopy())
		}
	}
	return d
}

func checkSecretNames(kind string, wanted []Certificate) *plan.Problem {
	for _, c := range wanted {
		if validation.IsDNS1123Subdomain(c.SecretName) != nil {
			return plan.Problemf(v1.ReasonInvalidSpec, "%s: %q is not the name of a Secret; use lower-case letters, digits, '-' and '.'", c.field, c.SecretName)
		}
	}
	switch {
	case len(wanted) > 0:
		return nil
	case kind == "Ingress":
		return plan.Problemf(v1.ReasonInvalidSpec, "spec.tls: no block has a secretName, so there is nothing to issue; add one with its hosts, or remove the annotation %s", v1.IssuerAnnotation)
	}
	return plan.Problemf(v1.ReasonInvalidSpec, "spec.listeners: none terminates TLS with a Secret of this namespace, so there is nothing to issue; name one in tls.certificateRefs, or remove the annotation %s", v1.IssuerAnnotation)
}

// want adds the write or the problem for one certificate. The request is named after the Secret.
func (d *Decision) want(kind string, object resource.Object, s settings, c Certificate, env Env) {
	stored := env.Request(c.SecretName)
	request := &v1.CertificateRequest{ObjectMeta: metav1.ObjectMeta{Namespace: object.GetNamespace(), Name: c.SecretName}}
	var owner, writer string
	if stored != nil {
		request = stored.DeepCopy()
		owner = otherOwner(stored, kind, object)
	} else {
		writer = env.Writer(c.SecretName)
	}
	if owner != "" || request.Status.Serial == "" {
		d.awaiting = true
	}
	switch {
	case len(c.DNSNames) == 0:
		d.problemf(request, v1.ReasonInvalidSpec, "%s: Secret %q is for no host, and so its request is not written; set it", c.hostsField, c.SecretName)
		return
	case owner != "":
		d.problemf(request, v1.ReasonSecretConflict, "%s: CertificateRequest %q exists and belongs to %s, so it is left as it is; choose another Secret, or delete that request", c.field, c.SecretName, owner)
		return
	case writer != "":
		d.problemf(request, v1.ReasonSecretConflict, "%s: Secret %q is that of %s, so it is left as it is; choose another", c.field, c.SecretName, writer)
		return
	}

	fill(request, kind, object, s, c)
	if stored == nil || !equality.Semantic.DeepEqual(stored, request) {
		d.Write = append(d.Write, request)
		return
	}
	ready := plan.Ready(&stored.Status.Status)
	if ready.Status == metav1.ConditionFalse && stored.Status.ObservedGeneration == stored.Generation {
		d.problemf(request, ready.Reason, "CertificateRequest %s: %s", stored.Name, ready.Message)
	}
}

// otherOwner says whom a request belongs to, and returns "" if it belongs to the object.
func otherOwner(request *v1.CertificateRequest, kind string, object metav1.Object) string {
	controller := metav1.GetControllerOfNoCopy(request)
	owner, isMade := OwnerOf(request)
	switch {
	case controller != nil && (controller.Kind != kind || controller.Name != object.GetName()):
		return managed.Owner(controller.Kind, controller.Name)
	case !isMade:
		return "someone else"
	case owner.Kind != kind || owner.Name.Name != object.GetName():
		return managed.Owner(owner.Kind, owner.Name.Name)
	}
	return ""
}

func (d *Decision) problemf(request *v1.CertificateRequest, reason, format string, args ...any) {
	d.Problems = append(d.Problems, Problem{plan.Problemf(reason, format, args...), request})
}
