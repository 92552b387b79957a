package install

import (
	"os"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/manual"
)

// writtenForCertManager leaves its namespace to the tool, as many charts do.
const writtenForCertManager = `
{apiVersion: cert-manager.io/v1, kind: Issuer, metadata: {name: self}, spec: {selfSigned: {}}}
---
{apiVersion: cert-manager.io/v1, kind: Certificate, metadata: {name: root}, spec: {isCA: true, commonName: root, secretName: root, issuerRef: {name: self}}}
---
{apiVersion: cert-manager.io/v1, kind: Issuer, metadata: {name: ca}, spec: {ca: {secretName: root}}}
---
{apiVersion: cert-manager.io/v1, kind: Certificate, metadata: {name: serving}, spec: {dnsNames: [hook.test], secretName: serving, issuerRef: {name: ca}}}
---
{apiVersion: networking.k8s.io/v1, kind: Ingress, metadata: {name: web, annotations: {cert-manager.io/issuer: ca}},
  spec: {tls: [{hosts: [web.test], secretName: web-tls}], defaultBackend: {service: {name: web, port: {number: 80}}}}}
`

var _ = DescribeTable("What was written for cert-manager installs as docs/migration.md says", func(tool, namespace string, files map[string]string) {
	here := emptyCluster()
	here.kubectl("apply", "-k", "config/default")
	here.kubectl("wait", "--for=condition=Established", "crds", "--all")
	here.startIn("certwright-operator")
	in := here.Namespace(namespace)

	dir := GinkgoT().TempDir()
	for name, text := range files {
		Expect(os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700)).To(Succeed())
		Expect(os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600)).To(Succeed())
	}
	Expect(os.Symlink(filepath.Join(here.plane.Root, "config"), filepath.Join(dir, "config"))).To(Succeed())
	blocks, err := manual.Blocks(filepath.Join(root, "docs/migration.md"), "sh")
	Expect(err).NotTo(HaveOccurred())
	var script string
	for _, b := range blocks {
		if strings.HasPrefix(b.Text, tool) {
			script += b.Text
		}
	}
	cmd := command("bash", "-e", "-o", "pipefail", "-c", script)
	path := []string{filepath.Join(here.plane.Root, "bin"), filepath.Dir(here.plane.KubectlPath), filepath.Dir(command("helm").Path), os.Getenv("PATH")}
	cmd.Dir, cmd.Env = dir, []string{"HOME=" + dir, "KUBECONFIG=" + here.plane.Kubeconfig, "PATH=" + strings.Join(path, ":")}
	clustertest.Output(cmd)

	in.Request("serving").Ready()
	in.Request("web-tls").Ready()
},
	Entry("with kustomize", "kubectl kustomize", "gadgets", map[string]string{
		"overlay/kustomization.yaml": "{namespace: gadgets, resources: [all.yaml]}", "overlay/all.yaml": "---" + writtenForCertManager,
	}),
	Entry("with Helm", "helm plugin", "widgets", map[string]string{
		"chart/Chart.yaml": "{apiVersion: v2, name: widgets, version: 1.0.0}", "chart/templates/all.yaml": "---" + writtenForCertManager,
	}),
)
