//go:build cluster && linux

package cluster

import (
	"context"
	"fmt"
	"os/exec"
	"strconv"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

const recipesPage = "docs/recipes.md"

// java starts quickly. The image has none of the links that installing it would make.
const java = "/usr/lib/jvm/default-java/bin/java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xmx128m"

// pollScript prints as peer does what a plain server answers.
const pollScript = `on_error=waiting
while sleep 0.2; do
	if answer=$(curl -sS --max-time 30 --fail-with-body http://%[2]s:8443 2>&1); then
		echo "%[1]s ok $answer"
		on_error=failed
	else
		echo "%[1]s $on_error" $answer
	fi
done`

var _ = Describe("The manual's recipes", Ordered, ContinueOnFailure, func() {
	const issuerRef = "name: services, namespace: " + systemNamespace
	var in clustertest.Namespace
	var services authority

	// recipe returns a block of the page, for this spec's namespace.
	recipe := func(language, text string) string {
		return strings.ReplaceAll(block(recipesPage, language, text), shopNamespace, in.Name)
	}

	BeforeAll(func() {
		install()
		services = cluster.Namespace(systemNamespace).Authority("services")
		manifest := block(recipesPage, "yaml", "namespaceSelector") + "  deletionPolicy: Delete\n  " + rotationSpec(0)
		kubectlWith(manifest, "apply")
		DeferCleanup(kubectlWith, manifest, "delete")
	})

	BeforeEach(func() {
		in = newNamespace()
		kubectl("create", "configmap", "programs", "--namespace", in.Name, "--from-file=test/cluster/testdata")
	})

	It("have Java verify an annotated Service's nginx with the trust store alone, through a root's rotation", func() {
		config := fmt.Sprintf(nginxConfig, "ssl_certificate /run/tls/tls.crt; ssl_certificate_key /run/tls/tls.key;")
		in.Apply("{apiVersion: v1, kind: ConfigMap, metadata: {name: nginx}, data: {nginx.conf: " + strconv.Quote(config) + "}}")
		in.Apply(strings.Split(recipe("yaml", "kind: Service\n"), "---\n")[1])
		web := newWorkload(in, "web", "nginx", "-g", "daemon off;").mount("/run/tls", secretVolume("web-tls")).mount("/etc/nginx", configMapVolume("nginx")).mount("/tmp", scratch)
		Expect(in.Create(context.Background(), web.deployment(true))).To(Succeed())

		startCaller := func(name string, restart bool) link {
			command := recipe("sh", "JAVA_TOOL_OPTIONS") + "exec " + java + " /run/programs/Caller.java " + web.host()
			caller := newWorkload(in, name, "sh", "-c", command).mount("/run/trust", configMapVolume("acme-roots")).
				mount("/run/programs", configMapVolume("programs")).mount("/tmp", scratch).resolve(in.Name, "web").deploy(restart)
			poll := newWorkload(in, name+"-poll", "sh", "-c", fmt.Sprintf(pollScript, caller.url(), caller.host())).resolve(in.Name, name)
			start(poll)
			return link{poll, caller}
		}
		labelled, control := startCaller("java", true), startCaller("control", false)
		awaitCalls(labelled, control)

		first := services.Ready().Status.KeyID
		services.Rotate("1")
		awaitRotated(services, first)

		By("waiting for the pod that no longer has the old root")
		beforeRetirement := labelled.to.podNames()
		Eventually(labelled.to.podNames).ShouldNot(ContainElement(BeElementOf(beforeRetirement)))
		Expect(kubectl("exec", "--namespace", in.Name, "deployment/java", "--",
			"/usr/lib/jvm/default-java/bin/keytool", "-list", "-storepass", "any", "-keystore", "/run/trust/truststore.p12")).To(ContainSubstring("contains 1 entry"))
		expectUnbroken(labelled, first, services.Get().Status.KeyID)
		Expect(control.calls().Failures).To(ContainElement(ContainSubstring("PKIX path")))

		By("deleting the Service, which takes its request and Secret along")
		in.Remove(&corev1.Service{}, "web")
		Eventually(kubectl).WithArguments("get", "cwcr,secrets", "--namespace", in.Name, "--output=name").Should(BeEmpty())
		expectNoErrorsLogged()
	})

	It("have a webhook serve", func() {
		manifest := strings.Replace(fmt.Sprintf(webhookManifest, "ValidatingWebhookConfiguration", in.Name, "guard"), "name: "+in.Name+"-guard", "name: guard", 1)
		manifest = strings.Replace(manifest, "annotations: {"+v1.InjectFromAnnotation, "annotations: {was", 1)
		kubectlWith(manifest, "apply")
		DeferCleanup(kubectlWith, manifest, "delete")
		newWorkload(in, "guard", "once", "webhook", "/run/tls").mount("/run/tls", secretVolume("guard-tls")).deploy(false)
		output(exec.Command("sh", "-ec", recipe("sh", "annotate service guard")))
		judged := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: in.Name, Name: "judged", Labels: map[string]string{"judge": in.Name + "-guard"}}}
		Eventually(func() error { return in.Create(context.Background(), judged.DeepCopy(), client.DryRunAll) }).Should(MatchError(ContainSubstring("served by")))
	})

	It("have PostgreSQL's JDBC driver log in, which it does not without the alias", func() {
		request := recipe("yaml", "alias: user")
		in.PutSecret("orders-store", map[string][]byte{"password": []byte("changeit")})
		in.Apply(request + "---\n" + strings.NewReplacer("name: orders,", "name: control,", "alias: user, ", "").Replace(request))
		server := newPostgres(in, issuerRef, in.Name)
		orders := newWorkload(in, "orders", "sleep", "infinity").mount("/run/tls", secretVolume("orders")).mount("/run/control", secretVolume("control")).
			mount("/run/programs", configMapVolume("programs")).mount("/tmp", scratch).resolve(in.Name, "postgres")
		start(server, orders)

		url := strings.Replace(strings.TrimSpace(recipe("text", "jdbc:")), ":5432", ":8443", 1)
		query := java + " -cp /usr/share/java/postgresql.jar /run/programs/Query.java '" + url + "' changeit || true"
		Eventually(orders.shell).WithArguments(query).Should(Equal("/CN=" + in.Name + "\n"))
		Expect(orders.shell(strings.ReplaceAll(query, "/run/tls", "/run/control"))).To(ContainSubstring("requires a valid client certificate"))
	})
})
