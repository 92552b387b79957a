package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/manager"

	"certwright.io/certwright/controllers"
)

// off is the address that turns a listener off.
const off = "0"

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
	flags.StringSliceVar(&f.options.ClusterAuthorityNamespaces, "cluster-authority-namespaces", []string{"certwright-system"},
		"`namespaces` whose authorities may write trust copies elsewhere, use PKCS#11 and be cluster signers")
	flags.StringSliceVar(&f.options.WatchNamespaces, "watch-namespaces", nil, "look after only these `namespaces`, which needs only Roles (default: all)")
	flags.StringVar(&f.options.PKCS11Module, "pkcs11-module", "", "`path` of the PKCS#11 library")
	flags.StringVar(&f.logLevel, "log-level", "info", "the least `level` to log: debug, info or error")
	return command
}

func (f *operatorFlags) run(ctx context.Context, logs io.Writer) error {
	var level slog.Level
	if err := level.UnmarshalText([]byte(f.logLevel)); err != nil {
		return fmt.Errorf("--log-level: %q is not a level; use debug, info or error", f.logLevel)
	}
	// No level below debug is let through: there, client-go logs request bodies.
	logger := logr.FromSlogHandler(slog.NewJSONHandler(logs, &slog.HandlerOptions{Level: max(level, slog.LevelDebug)}))
	log.SetLogger(logger)
	klog.SetLogger(logger)

	config, namespace, err := f.cluster.load()
	if err != nil {
		return err
	}
	// The workers bound the load, and the API server has its own fairness.
	config.QPS = -1
	if f.manager.LeaderElectionNamespace == "" {
		f.manager.LeaderElectionNamespace = namespace
	}
	f.manager.LeaderElectionID, f.manager.LeaderElectionReleaseOnCancel = "certwright", true
	if f.options.RevocationAddress == off {
		f.options.RevocationAddress = ""
	}
	mgr, err := controllers.NewManager(ctx, config, f.manager, f.options)
	if err != nil {
		return err
	}
	return mgr.Start(ctx)
}
