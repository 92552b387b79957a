//go:build cluster && linux

package cluster

import (
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
)

type authority = clustertest.Handle[*v1.CertificateAuthority]

// nginxConfig has the manual's lines, and what a user other than root needs.
const nginxConfig = `pid /tmp/nginx.pid;
events {}
http {
	access_log off;
	client_body_temp_path /tmp; proxy_temp_path /tmp; fastcgi_temp_path /tmp; uwsgi_temp_path /tmp; scgi_temp_path /tmp;
	server {
		listen 8443 ssl;
		%s
		location / { return 200; }
	}
}`

const reloadingPage = "docs/reloading.md"

// rotationSpec waits long enough for the kubelet and then for a workload's own
// delay, with some to spare for a busy machine.
func rotationSpec(reloadDelay time.Duration) string {
	wait := int((volumeDelay + reloadDelay + 7*time.Second).Seconds())
	return fmt.Sprintf("rotation: {propagation: %[1]ds, overlap: %[1]ds}", wait)
}

func awaitPhase(a authority, phase v1.Phase) {
	GinkgoHelper()
	Eventually(a.Get).Should(clustertest.InPhase(phase))
}

// awaitRotated waits until a root has replaced a key, and the pods trust it no more.
func awaitRotated(root authority, key string, workloads ...workload) {
	GinkgoHelper()
	Eventually(root.Get).WithTimeout(20 * time.Minute).Should(And(HaveField("Status.KeyID", Not(Equal(key))), HaveField("Status.Rotation", BeNil())))
	for _, w := range workloads {
		Eventually(w.shell).WithArguments("grep -c BEGIN /run/tls/ca.crt").Should(Equal("1\n"), w.pod.Name)
	}
}

var _ = Describe("Replacing a root", func() {
	BeforeEach(install)

	It("fails no handshake of pkg/mount or of nginx with the reload script, and breaks a subPath mount", func() {
		const issuerRef = "name: services"
		in := newNamespace()
		root := in.Authority("root").Apply(rotationSpec(10 * time.Second))
		services := in.Authority("services").Apply(rotationSpec(10*time.Second) + ", issuerRef: {name: root}")
		nginx := newStockNginx(in, "nginx", issuerRef, block(reloadingPage, "sh", "while sleep 10")).expose()
		web := newPeer(in, "web", issuerRef)
		db := newPeer(in, "db", issuerRef)
		stale := newPeer(in, "stale", issuerRef, "tls.crt", "tls.key", "ca.crt")
		start(nginx, web.calling(db, nginx), db.calling(web), stale.calling(web).resolve(in.Name, "nginx"))
		links := []link{{web, db}, {db, web}, {web, nginx}}
		control := link{stale, web}
		awaitCalls(append(links, control)...)

		oldRoot := root.Ready().Status.KeyID
		oldIssuer := services.Ready().Status.KeyID
		root.Rotate("1")
		awaitRotated(root, oldRoot, web, db, nginx)

		By("waiting for nginx to drop the old root")
		Eventually(stale.shell).WithArguments("cd /run/tls; curl --silent --insecure --cert tls.crt --key tls.key " + nginx.url()).
			Should(ContainSubstring("SSL certificate error"))
		for _, l := range links {
			expectUnbroken(l, oldIssuer, services.Get().Status.KeyID)
		}
		Expect(control.calls().Failures).To(ContainElement(ContainSubstring("unknown authority")))
		expectNoErrorsLogged()
	})
})
