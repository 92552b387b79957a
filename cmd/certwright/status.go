package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/describe"
)

type statusFlags struct {
	cluster   clusterFlags
	namespace string
	all       bool
}

func newStatusCommand() *cobra.Command {
	var f statusFlags
	command := &cobra.Command{
		Use:   "status",
		Short: "Show a cluster's authorities, requests and HMAC keys as a tree",
		Long: `Status shows who signs what, when each certificate ends, why an object is not
ready, and how far each rotation has come. It reads no Secret.`,
		Example: `  certwright status
  certwright status -n shop`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return f.run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	f.cluster.register(command.Flags())
	command.Flags().StringVarP(&f.namespace, "namespace", "n", "", "show only this `namespace`")
	command.Flags().BoolVarP(&f.all, "all-namespaces", "A", false, "show every namespace, which is the default")
	return command
}

func (f *statusFlags) run(ctx context.Context, stdout, stderr io.Writer) error {
	if f.all {
		f.namespace = ""
	}
	c, err := f.connect()
	if err != nil {
		return err
	}
	var (
		authorities v1.CertificateAuthorityList
		requests    v1.CertificateRequestList
		keys        v1.HMACKeyList
		forbidden   []error
	)
	lists := []client.ObjectList{&authorities, &requests, &keys}
	for _, list := range lists {
		switch err := c.List(ctx, list, client.InNamespace(f.namespace)); {
		case apierrors.IsForbidden(err):
			// Seeing authorities is often a grant apart, and the rest is still of use.
			forbidden = append(forbidden, err)
		case meta.IsNoMatchError(err):
			return errors.New("this cluster does not have Certwright's CRDs; install them, or choose another with --context")
		case err != nil:
			return fmt.Errorf("reading the cluster: %w", err)
		}
	}
	if len(forbidden) == len(lists) {
		return fmt.Errorf("%w; name a namespace that you may read with --namespace", forbidden[0])
	}
	for _, err := range forbidden {
		fmt.Fprintln(stderr, "certwright: left out:", describe.Printable(err.Error()))
	}

	var entries []*entry
	for i := range authorities.Items {
		entries = append(entries, authorityEntry(&authorities.Items[i]))
	}
	for i := range requests.Items {
		entries = append(entries, requestEntry(&requests.Items[i]))
	}
	for i := range keys.Items {
		entries = append(entries, hmacKeyEntry(&keys.Items[i]))
	}
	_, err = io.WriteString(stdout, drawTree(entries, time.Now()))
	return err
}

func (f *statusFlags) connect() (client.Client, error) {
	config, _, err := f.cluster.load()
	if err != nil {
		return nil, err
	}
	config.Timeout = time.Minute
	scheme := runtime.NewScheme()
	if err := v1.AddToScheme(scheme); err != nil {
		return nil, err
	}
	return client.New(config, client.Options{Scheme: scheme})
}
