//go:build cluster && linux

package cluster

import (
	"strings"
	"time"

	"github.com/fluxcd/cli-utils/pkg/kstatus/polling"
	"github.com/fluxcd/pkg/ssa"
	"github.com/fluxcd/pkg/ssa/normalize"
	"github.com/fluxcd/pkg/ssa/utils"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	v1 "certwright.io/certwright/api/v1"
)

// fluxsOwn are objects that Flux applies, and the operator writes to.
const fluxsOwn = `
apiVersion: apps/v1
kind: DaemonSet
metadata: {name: web, namespace: shop, labels: {certwright.io/restart: "true"}}
spec:
  selector: {matchLabels: {app: web}}
  template:
    metadata: {labels: {app: web}}
    spec:
      terminationGracePeriodSeconds: 1
      containers: [{name: main, image: ` + workloadImage + `, imagePullPolicy: Never, envFrom: [{secretRef: {name: services}}]}]
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata: {name: shop, annotations: {certwright.io/inject-ca-from-authority: shop/services}}
webhooks: [{name: shop.certwright.test, sideEffects: None, admissionReviewVersions: [v1], clientConfig: {service: {namespace: shop, name: web}}}]`

var _ = Describe("Flux's way of applying", func() {
	BeforeEach(uninstall)

	It("installs everything in one sync, finds no drift in the next, and prunes no key", func(ctx SpecContext) {
		const group = "kustomize.toolkit.fluxcd.io"
		flux := ssa.NewResourceManager(cluster, polling.NewStatusPoller(cluster, cluster.RESTMapper(), polling.Options{}),
			ssa.Owner{Field: "kustomize-controller", Group: group})
		repository := strings.Join([]string{kubectl("kustomize", "config/default"), manualsAuthority(),
			"{apiVersion: v1, kind: Namespace, metadata: {name: shop}}", kubectl("kustomize", "config/samples"), fluxsOwn}, "\n---\n")
		DeferCleanup(kubectl, "delete", "validatingwebhookconfiguration", "shop", "--ignore-not-found")
		checkOut := func() []*unstructured.Unstructured {
			objects, err := utils.ReadObjects(strings.NewReader(repository))
			Expect(err).NotTo(HaveOccurred())
			for _, object := range objects {
				if object.GroupVersionKind().Group == v1.GroupVersion.Group && object.GetNamespace() == "" {
					object.SetNamespace(shopNamespace)
				}
			}
			Expect(normalize.UnstructuredList(objects)).To(Succeed())
			flux.SetOwnerLabels(objects, "pki", "flux-system")
			return objects
		}
		sync := func() map[string]ssa.Action {
			changes, err := flux.ApplyAllStaged(ctx, checkOut(), ssa.DefaultApplyOptions())
			Expect(err).NotTo(HaveOccurred())
			// As with `wait: true`, which gives up on an object that reports a failure.
			Expect(flux.WaitForSetWithContext(ctx, changes.ToObjMetadataSet(), ssa.WaitOptions{Interval: time.Second, Timeout: 5 * time.Minute, FailFast: true})).To(Succeed())
			return changes.ToMap()
		}

		Expect(sync()).To(HaveEach(ssa.CreatedAction))
		root := cluster.Namespace(systemNamespace).Secret("root")
		Expect(sync()).To(HaveEach(ssa.UnchangedAction))

		By("rotating by hand, which a sync neither undoes nor repeats")
		services := cluster.Namespace(shopNamespace).Authority("services")
		oldKey := services.Get().Status.KeyID
		services.Rotate("1")
		awaitPhase(services, v1.Retiring)
		Expect(kubectl("get", "pods", "--namespace", shopNamespace, "--output=yaml")).To(ContainSubstring("certwright.io/restarted-at"))
		Expect(kubectl("get", "validatingwebhookconfiguration", "shop", "--output=yaml")).To(ContainSubstring("caBundle"))
		Expect(sync()).To(HaveEach(ssa.UnchangedAction))
		Expect(services.Get().Status.KeyID).NotTo(Equal(oldKey))
		expectNoErrorsLogged()

		By("pruning it all")
		options := ssa.DefaultDeleteOptions()
		options.Exclusions = map[string]string{group + "/prune": "disabled"}
		pruned, err := flux.DeleteAll(ctx, checkOut(), options)
		Expect(err).NotTo(HaveOccurred())
		Expect(flux.WaitForSetTermination(pruned, ssa.WaitOptions{Interval: time.Second, Timeout: 5 * time.Minute})).To(Succeed())
		Expect(ourCRDs()).To(HaveLen(3))
		sync()
		expectSameRoot(root)
		uninstall()
	})
})
