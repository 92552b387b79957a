package e2e

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
	"certwright.io/certwright/test/rig/needs"
	"certwright.io/certwright/test/rig/workload"
)

var _ = Describe("nginx with ssl_verify_client and ssl_crl", Label("revocation"), func() {
	It("lets the good client in and keeps the revoked one out, through a root's rotation and an intermediate's", func() {
		const spec = "revocation: {}, rotation: {propagation: 6s, overlap: 2s}"
		ns := cluster.NewNamespace()
		root := ns.Authority("root").Apply(spec)
		services := ns.Authority("services").Apply(spec + ", issuerRef: {name: root}, trust: {secretName: trust}")
		issueClient(ns, "good", "services")
		server := startNginx(ns)

		steal := func(name string) *corev1.Secret {
			c := issueClient(ns, name, "services")
			secret := ns.Secret(name)
			Expect(server.visit(secret)).To(Equal("SUCCESS"))
			revokeSerial(ns, "services", c, "keyCompromise")
			Eventually(server.visit).WithArguments(secret).Should(Equal("FAILED:certificate revoked"))
			return secret
		}
		for i, authority := range []clustertest.Handle[*v1.CertificateAuthority]{root, services} {
			stolen := steal(fmt.Sprint("stolen-", i))
			before := services.Get().Status.KeyID
			authority.Rotate("1")
			Eventually(func() bool {
				// The client has each certificate at once, long before nginx hears anything.
				Expect(server.visit(ns.Secret("good"))).To(Equal("SUCCESS"))
				Expect(server.visit(stolen)).To(HavePrefix("FAILED:"))
				status := services.Get().Status
				return status.KeyID != before && status.Rotation == nil && root.Get().Status.Rotation == nil
			}).WithPolling(100 * time.Millisecond).WithTimeout(2 * time.Minute).Should(BeTrue())
		}
		steal("stolen-last")
		Expect(server.visit(ns.Secret("good"))).To(Equal("SUCCESS"))
	})
})

// nginx sees a trust copy a second late, and rereads it up to half a second after that.
const (
	nginxMountDelay  = time.Second
	nginxReloadEvery = 500 * time.Millisecond
)

// nginxConfig keeps every path under the prefix, so that any user can run it.
const nginxConfig = `daemon off; pid nginx.pid; error_log stderr;
events {}
http {
	access_log off;
	client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
	server {
		listen %s ssl;
		ssl_certificate tls.crt;
		ssl_certificate_key tls.key;
		ssl_verify_client on;
		ssl_client_certificate trust/ca.crt;
		ssl_crl trust/ca.crl;
		add_header Reloads %d always;
		error_page 495 = @refused;
		location / { return 200 $ssl_client_verify; }
		location @refused { return 403 $ssl_client_verify; }
	}
}`

// nginxKeeper reloads nginx for each line of its input, and stops it at the end
// of that, which comes even if the test dies.
const nginxKeeper = `"$@" & while read -r _; do kill -HUP $!; done; kill $!; wait`

type nginx struct {
	address string
	roots   *x509.CertPool
	// reloads counts those behind the newest configuration that has answered.
	reloads int
}

// startNginx verifies clients by the namespace's Secret "trust".
func startNginx(ns clustertest.Namespace) *nginx {
	binary := needs.Program(GinkgoTB(), "nginx", "/usr/sbin/nginx") // Only root has it on its PATH.

	n := &nginx{roots: x509.NewCertPool()}
	Expect(controlplane.ChooseAddresses(&n.address)).To(Succeed())
	dir := GinkgoT().TempDir()
	ns.Request("nginx").Apply("selfSigned: true, ipAddresses: [127.0.0.1], subject: CN=nginx").Ready()
	files := ns.Secret("nginx").Data
	n.roots.AppendCertsFromPEM(files["ca.crt"])
	for name, data := range files {
		Expect(os.WriteFile(filepath.Join(dir, name), data, 0o600)).To(Succeed())
	}
	Expect(n.configure(dir, 0)).To(Succeed())
	Eventually(ns.Get).WithArguments(context.Background(), ns.Key("trust"), &corev1.Secret{}).Should(Succeed())
	kubelet, err := workload.StartKubelet(context.Background(), plane.Config, ns.Name,
		[]workload.Volume{{Secret: "trust", Dir: filepath.Join(dir, "trust"), Delay: nginxMountDelay}})
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(kubelet.Stop)

	keeper := exec.Command("/bin/sh", "-c", nginxKeeper, "keeper", binary, "-p", dir, "-c", "nginx.conf")
	keeper.Stdout, keeper.Stderr = GinkgoWriter, GinkgoWriter
	reload, err := keeper.StdinPipe()
	Expect(err).NotTo(HaveOccurred())
	Expect(keeper.Start()).To(Succeed())
	DeferCleanup(keeper.Wait)
	DeferCleanup(reload.Close)
	Eventually(n.visit).WithArguments(ns.Secret("nginx")).Should(HavePrefix("FAILED:"))

	ctx, stop := context.WithCancel(context.Background())
	var reloader errgroup.Group
	reloader.Go(func() error { return n.keepReloading(ctx, dir, reload) })
	DeferCleanup(reloader.Wait)
	DeferCleanup(stop)
	return n
}

func (n *nginx) keepReloading(ctx context.Context, dir string, keeper io.Writer) error {
	tick := time.Tick(nginxReloadEvery)
	for reloads := 1; ; reloads++ {
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
		}
		if err := n.configure(dir, reloads); err != nil {
			return err
		}
		if _, err := io.WriteString(keeper, "\n"); err != nil {
			return err
		}
	}
}

// configure replaces nginx.conf in one step, since a reload may be reading it.
func (n *nginx) configure(dir string, reloads int) error {
	return workload.WriteVolume(dir, map[string][]byte{"nginx.conf": fmt.Appendf(nil, nginxConfig, n.address, reloads)})
}

// visit returns nginx's verdict on the certificate in a Secret, from a new handshake.
func (n *nginx) visit(secret *corev1.Secret) (string, error) {
	pair, err := tls.X509KeyPair(secret.Data["tls.crt"], secret.Data["tls.key"])
	if err != nil {
		return "", err
	}
	browser := http.Client{Timeout: time.Minute, Transport: &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{
		RootCAs:              n.roots,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &pair, nil },
	}}}
	response, err := browser.Get("https://" + n.address)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	reloads, err := strconv.Atoi(response.Header.Get("Reloads"))
	if err != nil {
		return "", err
	}
	// For 100 ms after a reload, the old worker takes connections beside the new one.
	if reloads < n.reloads {
		return n.visit(secret)
	}
	n.reloads = reloads
	verdict, err := io.ReadAll(response.Body)
	return string(verdict), err
}
