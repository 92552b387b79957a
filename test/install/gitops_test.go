package install

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	lua "github.com/yuin/gopher-lua"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/cli-utils/pkg/kstatus/status"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

// argoHealth runs a check as Argo CD does: with the object as the global obj,
// and without the string library.
func argoHealth(script string, object *unstructured.Unstructured) (health, message string) {
	GinkgoHelper()
	state := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer state.Close()
	lua.OpenBase(state)
	state.SetGlobal("obj", toLua(state, object.Object))
	Expect(state.DoString(script)).To(Succeed())
	result := state.Get(-1)
	return state.GetField(result, "status").String(), state.GetField(result, "message").String()
}

func toLua(state *lua.LState, value any) lua.LValue {
	table := state.NewTable()
	switch value := value.(type) {
	case map[string]any:
		for key, field := range value {
			table.RawSetString(key, toLua(state, field))
		}
	case []any:
		for _, item := range value {
			table.Append(toLua(state, item))
		}
	case string:
		return lua.LString(value)
	case int64:
		return lua.LNumber(value)
	case bool:
		return lua.LBool(value)
	default:
		return lua.LNil
	}
	return table
}

var _ = Describe("Under GitOps", func() {
	var (
		in       clustertest.Namespace
		argoCDCM map[string]string
	)

	BeforeEach(func() {
		in = shared.NewNamespace()
		if argoCDCM == nil {
			rendered := build("namespace: argocd\nresources: [resources.yaml]\ncomponents: [DIR]", "config/argocd", "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: argocd-cm}")
			Expect(objectsIn(rendered)).To(HaveExactElements(HaveField("GetName()", "argocd-cm")))
			argoCDCM, _, _ = unstructured.NestedStringMap(objectsIn(rendered)[0].Object, "data")
		}
	})

	empty := func(kind, name string) *unstructured.Unstructured {
		object := &unstructured.Unstructured{}
		object.SetGroupVersionKind(v1.GroupVersion.WithKind(kind))
		object.SetNamespace(in.Name)
		object.SetName(name)
		return object
	}
	live := func(kind, name string) *unstructured.Unstructured {
		GinkgoHelper()
		object := empty(kind, name)
		Expect(in.Get(context.Background(), in.Key(name), object)).To(Succeed())
		return object
	}
	expectVerdict := func(object *unstructured.Unstructured, want status.Status, fragment string) {
		GinkgoHelper()
		Expect(status.Compute(object)).To(HaveField("Status", want))
		health, message := argoHealth(argoCDCM["resource.customizations.health.certwright.io_"+object.GetKind()], object)
		Expect(health).To(Equal(map[status.Status]string{
			status.InProgressStatus: "Progressing", status.CurrentStatus: "Healthy", status.FailedStatus: "Degraded",
		}[want]))
		Expect(message).To(ContainSubstring(fragment))
	}
	// edit returns the server's reply, which the operator cannot have seen yet.
	edit := func(kind, name, spec string) *unstructured.Unstructured {
		GinkgoHelper()
		object := empty(kind, name)
		Expect(in.Patch(context.Background(), object, client.RawPatch(types.MergePatchType, []byte(`{"spec":`+spec+`}`)))).To(Succeed())
		return object
	}

	It("applying the samples again changes nothing, and meets no other manager", func() {
		apply := []string{"--server-side", "--field-manager=git", "--namespace", in.Name, "-k", "config/samples"}
		state := []string{"get", "certwright,secrets", "--namespace", in.Name, "--output",
			`jsonpath={range .items[*]}{.kind} {.metadata.name} {.metadata.generation} {.metadata.resourceVersion}{"\n"}{end}`}
		shared.kubectl(append([]string{"apply"}, apply...)...)
		shared.kubectl("wait", "--for=condition=Ready", "--timeout=1m", "--namespace", in.Name, "certwright", "--all")
		before := shared.kubectl(state...)

		Expect(shared.kubectl(append([]string{"diff"}, apply...)...)).To(BeEmpty())
		shared.kubectl(append([]string{"apply"}, apply...)...)
		Expect(shared.kubectl(state...)).To(Equal(before))
		for _, sample := range objectsIn(shared.kubectl("kustomize", "config/samples")) {
			object := live(sample.GetKind(), sample.GetName())
			Expect(object.Object["spec"]).To(Equal(sample.Object["spec"]))
			Expect(object.GetManagedFields()).To(HaveEach(Or(HaveField("Manager", "git"), HaveField("Subresource", "status"))))
		}
	})

	DescribeTable("a new object is in progress, and then current", func(ctx SpecContext, kind string, spec map[string]any) {
		object := empty(kind, "new")
		if spec != nil {
			object.Object["spec"] = spec
		}
		Expect(in.Create(ctx, object)).To(Succeed())
		expectVerdict(object, status.InProgressStatus, "Waiting")
		shared.kubectl("wait", "--for=condition=Ready", "--timeout=1m", "--namespace", in.Name, kind, "new")
		expectVerdict(live(kind, "new"), status.CurrentStatus, v1.ReasonIssued)
	},
		Entry("an authority with no spec", v1.KindCertificateAuthority, nil),
		Entry("an HMAC key with no spec", v1.KindHMACKey, nil),
		Entry("a request", v1.KindCertificateRequest, map[string]any{"selfSigned": true, "subject": "CN=new"}),
	)

	It("a request is in progress while it waits, and failed only while its spec is at fault", func() {
		const kind = v1.KindCertificateRequest
		web := in.Request("web").Apply("issuerRef: {name: root}, dnsNames: [web.test]")
		web.Reports(v1.ReasonIssuerNotFound)
		expectVerdict(live(kind, "web"), status.InProgressStatus, v1.ReasonIssuerNotFound)

		in.Authority("root").Apply("")
		web.Ready()
		expectVerdict(live(kind, "web"), status.CurrentStatus, v1.ReasonIssued)

		expectVerdict(edit(kind, "web", `{"template":"absent"}`), status.InProgressStatus, "Waiting")
		web.Reports(v1.ReasonInvalidSpec)
		expectVerdict(live(kind, "web"), status.FailedStatus, "spec.template")

		expectVerdict(edit(kind, "web", `{"template":null}`), status.InProgressStatus, "Waiting")
		web.Ready()
		expectVerdict(live(kind, "web"), status.CurrentStatus, v1.ReasonIssued)
	})

	It("a rotation, which may take a month, holds up no sync", func() {
		authority := in.Authority("root").Apply("")
		authority.Ready()
		authority.Rotate("once")
		Eventually(authority.Get).Should(clustertest.InPhase(v1.Publishing))
		expectVerdict(live(v1.KindCertificateAuthority, "root"), status.CurrentStatus, v1.ReasonIssued)
	})
})
