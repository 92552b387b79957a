package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/pflag"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
)

// clusterFlags find a cluster as kubectl does, or from within a pod.
type clusterFlags struct{ kubeconfig, context string }

func (f *clusterFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.kubeconfig, "kubeconfig", "", "`path` of a kubeconfig (default: $KUBECONFIG, ~/.kube/config, or the pod's service account)")
	flags.StringVar(&f.context, "context", "", "`name` of the kubeconfig context to use")
}

// load returns the connection and its default namespace.
func (f *clusterFlags) load() (*rest.Config, string, error) {
	rules := clientcmd.NewDefaultClientConfigLoadingRules()
	rules.ExplicitPath = f.kubeconfig
	loader := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(rules, &clientcmd.ConfigOverrides{CurrentContext: f.context})
	config, err := loader.ClientConfig()
	if clientcmd.IsEmptyConfig(err) {
		return nil, "", errors.New("no cluster is configured; pass --kubeconfig, or set KUBECONFIG")
	} else if err != nil {
		return nil, "", fmt.Errorf("reading the kubeconfig: %w", err)
	}
	config.UserAgent = "certwright"
	namespace, _, err := loader.Namespace()
	return config, namespace, err
}

// connect returns a client of a cluster that has the CRDs. Its requests take at most
// timeout, unless that is zero.
func (f *clusterFlags) connect(timeout time.Duration) (client.Client, error) {
	config, _, err := f.load()
	if err != nil {
		return nil, err
	}
	config.Timeout = timeout
	// Requests go one at a time, and a large cluster's pods come in many pages.
	config.QPS = -1
	scheme := runtime.NewScheme()
	if err := errors.Join(corev1.AddToScheme(scheme), appsv1.AddToScheme(scheme), v1.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	c, err := client.New(config, client.Options{Scheme: scheme})
	if err != nil {
		return nil, err
	}
	_, err = c.RESTMapper().RESTMapping(v1.GroupVersion.WithKind(v1.KindCertificateAuthority).GroupKind(), v1.GroupVersion.Version)
	switch {
	case meta.IsNoMatchError(err):
		return nil, errors.New("this cluster does not have Certwright's CRDs; install them, or choose another with --context")
	case err != nil:
		return nil, fmt.Errorf("reading the cluster: %w", err)
	}
	return c, nil
}
