package install

import (
	"context"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	authorizationv1 "k8s.io/api/authorization/v1"

	"certwright.io/certwright/test/rig/controlplane"
)

const account = "system:serviceaccount:" + controlplane.OperatorNamespace + ":certwright"

var (
	reading = []string{"get", "list", "watch"}
	editing = []string{"get", "list", "watch", "create", "update", "patch", "delete", "deletecollection"}
)

// verbs asks the API server what a user may do with "resource[/subresource][.group][ name]".
func (c testCluster) verbs(user, namespace, target string) (allowed []string) {
	GinkgoHelper()
	target, name, _ := strings.Cut(target, " ")
	resource, group, _ := strings.Cut(target, ".")
	resource, subresource, _ := strings.Cut(resource, "/")
	for _, verb := range append([]string{"approve", "sign", "attest"}, editing...) {
		review := &authorizationv1.SubjectAccessReview{Spec: authorizationv1.SubjectAccessReviewSpec{
			User: user,
			ResourceAttributes: &authorizationv1.ResourceAttributes{
				Namespace: namespace, Verb: verb, Group: group, Resource: resource, Subresource: subresource, Name: name,
			},
		}}
		Expect(c.Create(context.Background(), review)).To(Succeed())
		if review.Status.Allowed {
			allowed = append(allowed, verb)
		}
	}
	return allowed
}

var _ = Describe("RBAC", func() {
	DescribeTable("gives the operator no more than it uses", func(namespace, target, want string) {
		Expect(shared.verbs(account, namespace, target)).To(ConsistOf(strings.Fields(want)))
	},
		EntryDescription("%[2]s in %[1]q"),
		Entry(nil, "shop", "certificateauthorities.certwright.io", "get list watch"),
		Entry(nil, "shop", "hmackeys/status.certwright.io", "update"),
		Entry(nil, "shop", "secrets", "get list watch create update delete"),
		Entry(nil, "shop", "certificaterequests.certwright.io", "get list watch create update delete"),
		Entry(nil, "shop", "services", "get list watch"),
		Entry(nil, "shop", "ingresses.networking.k8s.io", "get list watch"),
		Entry(nil, "shop", "gateways.gateway.networking.k8s.io", "get list watch"),
		Entry(nil, "shop", "pods", "list"),
		Entry(nil, "shop", "deployments.apps", "list watch patch"),
		Entry(nil, "", "validatingwebhookconfigurations.admissionregistration.k8s.io", "get list watch patch"),
		Entry(nil, "", "customresourcedefinitions.apiextensions.k8s.io", "get list watch patch"),
		Entry(nil, "shop", "leases.coordination.k8s.io certwright", ""),
		Entry(nil, controlplane.OperatorNamespace, "leases.coordination.k8s.io other", "create"),
		Entry(nil, "", "namespaces", "get list watch"),
		Entry(nil, "", "certificatesigningrequests/approval.certificates.k8s.io", ""),
		Entry(nil, "", "signers.certificates.k8s.io certwright.io/*", "sign attest"),
		Entry(nil, "", "signers.certificates.k8s.io kubernetes.io/kube-apiserver-client", ""),
	)

	DescribeTable("gives people", func(role string, authorities, others []string) {
		in := shared.NewNamespace()
		shared.kubectl("create", "rolebinding", role, "--namespace", in.Name, "--clusterrole", role, "--user", role)
		Eventually(shared.verbs).WithArguments(role, in.Name, "certificateauthorities.certwright.io").Should(ConsistOf(authorities))
		Expect(shared.verbs(role, in.Name, "certificaterequests.certwright.io")).To(ConsistOf(others))
		Expect(shared.verbs(role, in.Name, "hmackeys.certwright.io")).To(ConsistOf(others))
		for _, resource := range []string{"certificateauthorities", "certificaterequests", "hmackeys"} {
			Expect(shared.verbs(role, in.Name, resource+"/status.certwright.io")).To(BeEmpty())
		}
		Expect(shared.verbs(role, in.Name, "secrets")).To(BeEmpty())
	},
		Entry("a view", "certwright-view", reading, reading),
		Entry("requests and HMAC keys to edit", "certwright-edit", reading, editing),
		Entry("authorities as a separate grant", "certwright-authority-edit", editing, []string{}),
	)

	// No controller manager is here to aggregate, so this selects as it would.
	DescribeTable("adds to the built-in role", func(builtIn string, want ...string) {
		selector := shared.kubectl("get", "clusterrole", builtIn, "--output",
			`go-template={{range $key, $value := (index .aggregationRule.clusterRoleSelectors 0).matchLabels}}{{$key}}={{$value}},{{end}}`)
		Expect(strings.Fields(shared.kubectl("get", "clusterroles", "--selector", selector+"app.kubernetes.io/name=certwright",
			"--output", "jsonpath={.items[*].metadata.name}"))).To(ConsistOf(want))
	},
		Entry("view", "view", "certwright-view"),
		Entry("edit", "edit", "certwright-edit"),
		Entry("admin nothing beyond what it has from edit", "admin"),
	)
})
