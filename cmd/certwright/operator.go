package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/uuid"
	coordinationv1 "k8s.io/client-go/kubernetes/typed/coordination/v1"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/leaderelection/resourcelock"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"certwright.io/certwright/controllers"
	"certwright.io/certwright/pkg/san"
)

const (
	// off is the address that turns a listener off.
	off       = "0"
	leaseName = "certwright"
)

type operatorFlags struct {
	cluster  clusterFlags
	manager  manager.Options
	options  controllers.Options
	logLevel string
}

func newOperatorCommand() *cobra.Command {
	var f operatorFlags
	command := &cobra.Command{
		Use:   "operator",
		Short: "Keep a cluster's authorities, certificates and HMAC keys issued",
		Example: `  # From outside the cluster, serving CRLs and OCSP on loopback
  certwright operator --kubeconfig ~/.kube/config --revocation-bind-address 127.0.0.1:8082`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return f.run(command.Context(), command.ErrOrStderr()) },
	}
	flags := command.Flags()
	f.cluster.register(flags)
	flags.BoolVar(&f.manager.LeaderElection, "leader-elect", false, "act only while holding a lease, so that several replicas can run")
	flags.StringVar(&f.manager.LeaderElectionNamespace, "leader-election-namespace", "", "the lease's `namespace` (default: the pod's, or the kubeconfig context's)")
	flags.StringVar(&f.manager.Metrics.BindAddress, "metrics-bind-address", "127.0.0.1:8080", "`address` for Prometheus metrics; 0 is off")
	flags.StringVar(&f.manager.HealthProbeBindAddress, "health-probe-bind-address", "127.0.0.1:8081", "`address` for /healthz and /readyz; 0 is off")
	flags.StringVar(&f.manager.PprofBindAddress, "pprof-bind-address", off, "`address` for Go's profiler; 0 is off")
	flags.StringVar(&f.options.RevocationAddress, "revocation-bind-address", off, "`address` for CRLs, issuer certificates and OCSP; 0 is off")
	flags.IntVar(&f.options.RevocationRateLimit, "revocation-rate-limit", controllers.DefaultOptions().RevocationRateLimit,
		"answer this `number` of OCSP requests a second, and as many for files")
	flags.StringSliceVar(&f.options.ClusterAuthorityNamespaces, "cluster-authority-namespaces", []string{"certwright-system"},
		"`namespaces` whose authorities may write trust copies elsewhere, use PKCS#11 and be cluster signers")
	flags.StringSliceVar(&f.options.WatchNamespaces, "watch-namespaces", nil, "look after only these `namespaces`, which needs only Roles (default: all)")
	flags.IntVar(&f.options.MaxRestarts, "max-restarts", controllers.DefaultOptions().MaxRestarts, "the most workloads to roll at once; one namespace gets half of this `number`")
	flags.StringVar(&f.options.ClusterDomain, "cluster-domain", controllers.DefaultOptions().ClusterDomain, "the cluster's DNS `domain`, for the certificates of annotated Services")
	flags.StringVar(&f.options.PKCS11Module, "pkcs11-module", "", "`path` of the PKCS#11 library")
	flags.StringVar(&f.logLevel, "log-level", "info", "the least `level` to log: debug, info or error")
	return command
}

func (f *operatorFlags) run(ctx context.Context, logs io.Writer) error {
	if f.options.MaxRestarts < 1 {
		return fmt.Errorf("--max-restarts: %d would roll nothing; give at least 1, or set restarts: false in the chart", f.options.MaxRestarts)
	}
	if f.options.RevocationRateLimit < 1 {
		return fmt.Errorf("--revocation-rate-limit: %d would answer nothing; give at least 1, or turn the server off with --revocation-bind-address=0", f.options.RevocationRateLimit)
	}
	domain, err := san.ParseDNS(f.options.ClusterDomain)
	if err != nil || strings.HasPrefix(domain, "*") {
		return fmt.Errorf("--cluster-domain: %q is not a domain; give the kubelet's clusterDomain, such as %s", f.options.ClusterDomain, controllers.DefaultOptions().ClusterDomain)
	}
	f.options.ClusterDomain = domain
	logger, libraries, err := newLoggers(ctx, logs, f.logLevel)
	if err != nil {
		return err
	}
	log.SetLogger(libraries)
	klog.SetLogger(libraries)
	f.manager.Controller.Logger = logger

	config, namespace, err := f.cluster.load()
	if err != nil {
		return err
	}
	// The workers bound the load, and the API server has its own fairness.
	config.QPS = -1
	// Compressing a watch costs the API server more than sending it does.
	config.DisableCompression = true
	// This sends warnings to the libraries' logger, at the debug level. The API server
	// warns of every TLS Secret whose key is elsewhere, which is no news.
	config.WarningHandler = rest.WarningLogger{}
	f.manager.LeaderElectionID = leaseName
	f.manager.LeaderElectionReleaseOnCancel = true
	f.manager.LeaderElectionResourceLockInterface, err = newLease(config, cmp.Or(f.manager.LeaderElectionNamespace, namespace))
	if err != nil {
		return err
	}
	if os.Getenv("GOGC") == "" {
		go limitHeapGrowth(ctx)
	}
	if f.manager.PprofBindAddress == off {
		runtime.MemProfileRate = 0
	}
	logger.Info("Starting", "version", buildVersion(), "apiServer", config.Host,
		"namespaces", cmp.Or(strings.Join(f.options.WatchNamespaces, ","), "all"),
		"clusterAuthorityNamespaces", strings.Join(f.options.ClusterAuthorityNamespaces, ","),
		"metrics", f.manager.Metrics.BindAddress, "probes", f.manager.HealthProbeBindAddress, "revocation", f.options.RevocationAddress)
	if f.options.RevocationAddress == off {
		f.options.RevocationAddress = ""
	}
	mgr, err := controllers.NewManager(ctx, config, f.manager, f.options)
	if err != nil {
		return err
	}
	go f.logProgress(ctx, mgr, logger)
	if err := mgr.Start(ctx); err != nil {
		return err
	}
	logger.Info("Stopped")
	return nil
}

func (f *operatorFlags) logProgress(ctx context.Context, mgr manager.Manager, logger logr.Logger) {
	if !mgr.GetCache().WaitForCacheSync(ctx) {
		return
	}
	logger.Info("Ready")
	if !f.manager.LeaderElection {
		return
	}
	lease := f.manager.LeaderElectionResourceLockInterface
	logger.Info("Waiting for the lease", "lease", lease.Describe(), "identity", lease.Identity())
	select {
	case <-ctx.Done():
	case <-mgr.Elected():
		logger.Info("Leading")
	}
}

// newLease returns a lock like the manager's own, except that it records no event. So a
// restart writes nothing but the lease, and needs no permission to write more.
func newLease(config *rest.Config, namespace string) (resourcelock.Interface, error) {
	config = rest.CopyConfig(config)
	// This is half of the deadline for renewing, so one hung request does not lose the lease.
	config.Timeout = 5 * time.Second
	leases, err := coordinationv1.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	host, _ := os.Hostname() // The name only tells people which replica leads.
	return &resourcelock.LeaseLock{
		LeaseMeta:  metav1.ObjectMeta{Namespace: namespace, Name: leaseName},
		Client:     leases,
		LockConfig: resourcelock.ResourceLockConfig{Identity: host + "_" + string(uuid.NewUUID())},
	}, nil
}
