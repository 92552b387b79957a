// Certwright is a private certificate authority: a Kubernetes operator, and
// commands that do the same work on files.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/cli/describe"
)

// The exit codes, as grep and diff have them.
const (
	exitOK = iota
	// exitNo means that the command did its work, and the answer is no.
	exitNo
	// exitTrouble means that it could not do its work.
	exitTrouble
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends a command that is slow to stop.
	context.AfterFunc(ctx, stop)
	os.Exit(execute(ctx, newRootCommand()))
}

func execute(ctx context.Context, root *cobra.Command) int {
	err := root.ExecuteContext(ctx)
	if err == nil {
		return exitOK
	}
	// An error may list several faults, and quote a file that anyone wrote.
	prefix := "certwright: "
	for line := range strings.Lines(err.Error()) {
		root.PrintErrln(prefix + describe.Printable(strings.TrimSpace(line)))
		prefix = "  "
	}
	if _, ok := errors.AsType[cli.Verdict](err); ok {
		return exitNo
	}
	return exitTrouble
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "certwright",
		Short: "A private certificate authority, in Kubernetes or on files",
		Long: `Certwright is a private certificate authority. Its operator keeps certificates
and HMAC keys in Kubernetes Secrets; other commands do the same work on files.

Exit codes:
  0  success
  1  the answer is no: an object is not ready, or a signature does not match
  2  trouble: a bad flag, bad input, or a failure along the way`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %q", err, cmd.CommandPath()+" --help")
	})
	root.AddCommand(
		newOperatorCommand(),
		newStatusCommand(),
		newRotateCommand(),
		newRevokeCommand(),
		newIssueCommand(),
		newCSRCommand(),
		newInspectCommand(),
		newHMACCommand(),
		newMigrateCommand(),
		newVersionCommand(),
	)
	return root
}

func warn(cmd *cobra.Command, message string) {
	cmd.PrintErrln("warning:", describe.Printable(message))
}

// completeFlag has the shell complete a flag with fixed values.
func completeFlag[T ~string](cmd *cobra.Command, flag string, values ...T) {
	choices := make([]string, len(values))
	for i, value := range values {
		choices[i] = string(value)
	}
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
}
