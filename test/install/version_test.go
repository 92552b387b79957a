package install

import (
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel/model"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/version"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
	"k8s.io/apiserver/pkg/cel/environment"

	"certwright.io/certwright/test/rig/clustertest"
)

var oldestKubernetes = version.MajorMinor(1, 31)

// rulesRefusedBy compiles the CRDs' rules as the API server of a release does: with
// what the release before it had, so that it can be rolled back.
func rulesRefusedBy(release *version.Version) (refused []string) {
	GinkgoHelper()
	libraries := environment.MustBaseEnvSet(release.SubtractMinor(1))
	for _, object := range objectsIn(shared.kubectl("kustomize", "config/crd")) {
		var crd apiextensionsv1.CustomResourceDefinition
		Expect(runtime.DefaultUnstructuredConverter.FromUnstructured(object.Object, &crd)).To(Succeed())
		var props apiextensions.JSONSchemaProps
		Expect(apiextensionsv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(crd.Spec.Versions[0].Schema.OpenAPIV3Schema, &props, nil)).To(Succeed())
		whole, err := schema.NewStructural(&props)
		Expect(err).NotTo(HaveOccurred())

		visitor := schema.Visitor{Structural: func(s *schema.Structural) (changed bool) {
			results, err := cel.Compile(s, model.SchemaDeclType(s, s == whole), celconfig.PerCallLimit, libraries, cel.NewExpressionsEnvLoader())
			Expect(err).NotTo(HaveOccurred())
			for _, result := range results {
				if result.Error != nil {
					refused = append(refused, result.Error.Detail)
				}
			}
			return false
		}}
		visitor.Visit(whole)
	}
	return refused
}

var _ = Describe("The oldest Kubernetes", func() {
	tooOld := oldestKubernetes.SubtractMinor(1)

	It("is the first whose API server has all that the CRDs' rules use", func() {
		Expect(rulesRefusedBy(oldestKubernetes)).To(BeEmpty())
		Expect(rulesRefusedBy(tooOld)).To(ContainElement(ContainSubstring("isIP")))
	})

	It("is what the manual and the chart ask for", func() {
		Expect(read("docs/install.md")).To(ContainSubstring(fmt.Sprintf("Kubernetes %s or later", oldestKubernetes)))
		// A provider's suffix makes a version a pre-release.
		clustertest.Output(shared.helm("template", "config/chart", "--kube-version", oldestKubernetes.String()+".0-eks-a737599"))
		complaint, err := shared.helm("template", "config/chart", "--kube-version", tooOld.String()+".14").CombinedOutput()
		Expect(err).To(HaveOccurred())
		Expect(string(complaint)).To(ContainSubstring("requires kubeVersion"))
	})
})
