// Package e2e tests the built binary against a real API server. Its specs share
// one control plane and one operator, and each works in a namespace of its own.
package e2e

import (
	"testing"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
)

var (
	plane   *controlplane.ControlPlane
	cluster clustertest.Cluster
	// system is the namespace for cluster authorities.
	system clustertest.Namespace
	// operator is the running process. A spec that ends it must start another.
	operator *controlplane.Operator
	// revocationAddress is the host:port of CRLs and OCSP, across restarts too.
	revocationAddress string
)

func TestEndToEnd(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "End to end")
}

var _ = BeforeSuite(func() {
	log.SetLogger(GinkgoLogr)
	var err error
	// Nodes are authorised and restricted as in a real cluster, for the specs that play a kubelet.
	plane, err = controlplane.Start(controlplane.Options{APIServerFlags: map[string]string{
		"authorization-mode": "Node,RBAC", "enable-admission-plugins": "NodeRestriction",
		// That is how a 1.35 kubelet asks.
		"runtime-config": "certificates.k8s.io/v1beta1/podcertificaterequests=true",
	}})
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(plane.Stop)
	install()
	cluster = clustertest.Connect(plane.Config)
	system = cluster.Namespace("certwright-system")

	Expect(controlplane.ChooseAddresses(&revocationAddress)).To(Succeed())
	startOperator()
	DeferCleanup(func() error { return operator.Stop() })
})
