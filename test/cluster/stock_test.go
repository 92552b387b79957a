//go:build cluster && linux

package cluster

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

// This file has software that reads its files once, set up as its own manual would.

// template returns the pod with what any rollout needs to lose no connection: it takes
// none before it listens, and goes on until its address has been withdrawn.
func (w workload) template() corev1.PodTemplateSpec {
	spec := *w.pod.Spec.DeepCopy()
	spec.RestartPolicy = corev1.RestartPolicyAlways
	spec.TerminationGracePeriodSeconds = new(int64(10))
	container := &spec.Containers[0]
	container.ReadinessProbe = &corev1.Probe{PeriodSeconds: 1, FailureThreshold: 10, ProbeHandler: corev1.ProbeHandler{TCPSocket: &corev1.TCPSocketAction{Port: intstr.FromInt32(8443)}}}
	container.Lifecycle = &corev1.Lifecycle{PreStop: &corev1.LifecycleHandler{Sleep: &corev1.SleepAction{Seconds: 4}}}
	return corev1.PodTemplateSpec{ObjectMeta: metav1.ObjectMeta{Labels: w.pod.Labels}, Spec: spec}
}

func (w workload) meta(restart bool) metav1.ObjectMeta {
	meta := metav1.ObjectMeta{Namespace: w.in.Name, Name: w.pod.Name}
	if restart {
		meta.Labels = map[string]string{v1.RestartLabel: "true"}
	}
	return meta
}

func (w workload) deployment(restart bool) *appsv1.Deployment {
	spec := appsv1.DeploymentSpec{Selector: &metav1.LabelSelector{MatchLabels: w.pod.Labels}, Template: w.template()}
	return &appsv1.Deployment{ObjectMeta: w.meta(restart), Spec: spec}
}

// deploy runs it as a Deployment, with the label or without.
func (w workload) deploy(restart bool) workload {
	GinkgoHelper()
	Expect(w.in.Create(context.Background(), w.deployment(restart))).To(Succeed())
	return w.expose()
}

// podNames are those of a Deployment or a StatefulSet.
func (w workload) podNames() []string {
	GinkgoHelper()
	return strings.Fields(kubectl("get", "pods", "--namespace", w.in.Name, "--selector", "app="+w.pod.Name, "--output=jsonpath={.items[*].metadata.name}"))
}

func (w workload) reloading() workload {
	w.pod.Annotations = map[string]string{v1.ReloadsAnnotation: "true"}
	return w
}

func configMapVolume(name string) corev1.VolumeSource {
	return corev1.VolumeSource{ConfigMap: &corev1.ConfigMapVolumeSource{LocalObjectReference: corev1.LocalObjectReference{Name: name}}}
}

var scratch = corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}}

// newStockNginx has the manual's lines for TLS. command starts it.
func newStockNginx(in clustertest.Namespace, name, issuerRef, command string) workload {
	GinkgoHelper()
	config := fmt.Sprintf(nginxConfig, block(reloadingPage, "nginx", "ssl_certificate"))
	in.Apply("{apiVersion: v1, kind: ConfigMap, metadata: {name: nginx}, data: {nginx.conf: " + strconv.Quote(config) + "}}")
	w := newWorkload(in, name, "sh", "-c", command).mount("/run/tls", secretVolume(name)).mount("/etc/nginx", configMapVolume("nginx")).mount("/tmp", scratch)
	w.request(issuerRef)
	return w
}

const postgresScript = `PATH=$(echo /usr/lib/postgresql/*/bin):$PATH
initdb --no-sync --locale=C --username=%s --auth=reject /tmp/data
echo 'hostssl all all all cert' >/tmp/data/pg_hba.conf
exec postgres -D /tmp/data -h '*' -p 8443 -k /tmp %s`

// psqlScript prints as peer does, with the serial by which the server knew the client.
// It copies the files, so as not to read them across a swap.
const psqlScript = `PATH=$(echo /usr/lib/postgresql/*/bin):$PATH
umask 077
on_error=waiting
while sleep 0.2; do
	dir=$(readlink -f /run/tls/..data) && cp -f $dir/tls.crt $dir/tls.key $dir/ca.crt /tmp || continue
	if answer=$(psql -At 'host=%[2]s port=8443 user=%[3]s dbname=postgres connect_timeout=2 sslmode=verify-full sslcert=/tmp/tls.crt sslkey=/tmp/tls.key sslrootcert=/tmp/ca.crt' \
		-c 'select client_serial from pg_stat_ssl where pid = pg_backend_pid()' 2>&1); then
		echo "%[1]s ok $answer"
		on_error=failed
	else
		echo "%[1]s $on_error" $answer
	fi
done`

// postgresIsDown matches what psql says while the one pod restarts.
const postgresIsDown = `Connection refused|timeout expired|No route to host|server closed the connection|database system is (starting up|shutting down)`

// withUser gives the image's user a name and a home, which PostgreSQL's programs want.
func (w workload) withUser() workload {
	GinkgoHelper()
	w.in.Apply(`{apiVersion: v1, kind: ConfigMap, metadata: {name: users}, data: {passwd: "postgres:x:65532:65532::/tmp:/bin/sh\n"}}`)
	return w.mount("/tmp", scratch).mount("/etc", configMapVolume("users"), "passwd")
}

// newPostgres is set up as the manual's recipe has it, and knows one role.
func newPostgres(in clustertest.Namespace, issuerRef, role string) workload {
	GinkgoHelper()
	files := corev1.VolumeSource{Secret: &corev1.SecretVolumeSource{SecretName: "postgres", DefaultMode: new(int32(0o640))}}
	script := fmt.Sprintf(postgresScript, role, block(recipesPage, "text", "ssl_cert_file"))
	server := newWorkload(in, "postgres", "sh", "-ec", script).mount("/run/tls", files).withUser().expose()
	server.pod.Spec.SecurityContext = &corev1.PodSecurityContext{FSGroup: new(int64(65532))}
	server.request(issuerRef)
	return server
}

// startPostgres returns the link from a client that reloads to a labelled StatefulSet.
func startPostgres(in clustertest.Namespace, issuerRef string) link {
	GinkgoHelper()
	psql := newWorkload(in, "psql", "sh", "-c").reloading()
	server := newPostgres(in, issuerRef, psql.host())
	psql.mount("/run/tls", secretVolume("psql")).resolve(in.Name, "postgres").withUser().request(issuerRef)
	psql.pod.Spec.Containers[0].Args = []string{fmt.Sprintf(psqlScript, server.url(), server.host(), psql.host())}
	spec := appsv1.StatefulSetSpec{Selector: &metav1.LabelSelector{MatchLabels: server.pod.Labels}, Template: server.template()}
	Expect(in.Create(context.Background(), &appsv1.StatefulSet{ObjectMeta: server.meta(true), Spec: spec})).To(Succeed())
	start(psql)
	return link{psql, server}
}

// startHMACPair has a signer with the key in its environment, and a verifier with a subPath.
func startHMACPair(in clustertest.Namespace, secret string) link {
	GinkgoHelper()
	signer := newWorkload(in, "signer", "once", "sign")
	for variable, key := range map[string]string{"KEY": "key", "KEY_ID": "key.id"} {
		from := &corev1.SecretKeySelector{LocalObjectReference: corev1.LocalObjectReference{Name: secret}, Key: key}
		signer.pod.Spec.Containers[0].Env = append(signer.pod.Spec.Containers[0].Env, corev1.EnvVar{Name: variable, ValueFrom: &corev1.EnvVarSource{SecretKeyRef: from}})
	}
	verifier := newWorkload(in, "verifier", "once", "verify", "/run/keys.json").mount("/run", secretVolume(secret), "keys.json")
	relay := newWorkload(in, "relay", "once", "relay").calling(signer.deploy(true), verifier.deploy(true))
	start(relay)
	return link{relay, verifier}
}

const webhookManifest = `
apiVersion: admissionregistration.k8s.io/v1
kind: %[1]s
metadata:
  name: %[2]s-%[3]s
  annotations: {certwright.io/inject-ca-from: %[2]s/%[3]s}
webhooks:
- name: %[3]s.certwright.test
  failurePolicy: Fail
  sideEffects: None
  admissionReviewVersions: [v1]
  timeoutSeconds: 30
  clientConfig: {service: {namespace: %[2]s, name: %[3]s, port: 8443}}
  objectSelector: {matchLabels: {judge: %[2]s-%[3]s}}
  rules: [{apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [configmaps]}]`

// startWebhook deploys one whose request exists, and has the API server call it until
// the spec ends. It returns the calls so far, with its serials for their issuers.
func startWebhook(in clustertest.Namespace, kind, name string) func() calls {
	GinkgoHelper()
	newWorkload(in, name, "once", "webhook", "/run/tls").mount("/run/tls", secretVolume(name)).deploy(true)
	manifest := fmt.Sprintf(webhookManifest, kind, in.Name, name)
	kubectlWith(manifest, "apply")
	DeferCleanup(kubectlWith, manifest, "delete")

	var mu sync.Mutex
	var c calls
	ctx, cancel := context.WithCancel(context.Background())
	DeferCleanup(cancel)
	go func() {
		for ; ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
			object := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: in.Name, Name: "judged", Labels: map[string]string{"judge": in.Name + "-" + name}}}
			answer := fmt.Sprint(in.Create(ctx, object, client.DryRunAll))
			mu.Lock()
			if _, serial, ok := strings.Cut(answer, "served by "); ok {
				c.succeed(serial)
			} else if c.Successes > 0 {
				c.Failures = append(c.Failures, answer)
			}
			mu.Unlock()
		}
	}()
	return func() calls {
		mu.Lock()
		defer mu.Unlock()
		return c
	}
}
