package controllers

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/config"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"certwright.io/certwright/test/rig/clustertest"
	"certwright.io/certwright/test/rig/controlplane"
)

const systemNamespace = "certwright-system"

var (
	plane   *controlplane.ControlPlane
	cluster clustertest.Cluster
	// ns is new for every spec, and system is where cluster authorities live.
	ns, system clustertest.Namespace
	// wire sits between the operator and the API server.
	wire = newWiretap()
	// skew is added to the operator's wall clock.
	skew atomic.Int64
	// pkcs11Module is read when the operator starts.
	pkcs11Module string

	running      manager.Manager
	stopOperator func()
)

func TestControllers(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "controllers")
}

var _ = BeforeSuite(func() {
	log.SetLogger(GinkgoLogr)
	var err error
	plane, err = controlplane.Start(controlplane.Options{})
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(plane.Stop)
	cluster = clustertest.Connect(plane.Config)
	system = cluster.Namespace(systemNamespace)
	startOperator()
	DeferCleanup(func() { stopOperator() })
})

var _ = BeforeEach(func() { ns = cluster.NewNamespace() })

func startOperator() {
	GinkgoHelper()
	connection := rest.CopyConfig(plane.Config)
	connection.QPS = -1
	connection.Wrap(wire.wrap)
	ctx, cancel := context.WithCancel(context.Background())
	mgr, err := NewManager(ctx, connection,
		manager.Options{Metrics: metricsserver.Options{BindAddress: "0"}, Controller: config.Controller{SkipNameValidation: new(true)}},
		Options{
			ClusterAuthorityNamespaces: []string{systemNamespace}, PKCS11Module: pkcs11Module,
			Now: func() time.Time { return time.Now().Add(time.Duration(skew.Load())) },
		})
	Expect(err).NotTo(HaveOccurred())
	stopped := make(chan error, 1)
	go func() { stopped <- mgr.Start(ctx) }()
	running, stopOperator = mgr, func() {
		cancel()
		Eventually(stopped).Should(Receive(Succeed()))
	}
}

func whileStopped(do func()) {
	GinkgoHelper()
	stopOperator()
	defer startOperator()
	do()
}

// jump moves the operator's wall clock for the rest of the spec.
func jump(by time.Duration) {
	skew.Add(int64(by))
	DeferCleanup(func() { skew.Store(0) })
}
