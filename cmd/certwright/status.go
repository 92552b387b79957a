package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"certwright.io/certwright/internal/cli/describe"
	"certwright.io/certwright/internal/cli/status"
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
	c, err := f.cluster.connect(time.Minute)
	if err != nil {
		return err
	}
	tree, forbidden, err := status.Tree(ctx, c, f.namespace, time.Now())
	if err != nil {
		return err
	}
	for _, err := range forbidden {
		fmt.Fprintln(stderr, "certwright: left out:", describe.Printable(err.Error()))
	}
	_, err = io.WriteString(stdout, tree)
	return err
}
