package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/cli/describe"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/cli/offline"
	"certwright.io/certwright/internal/keystore/stores"
)

// reading comes before the stages of a run.
const reading offline.Stage = "reading the manifests"

type issueFlags struct {
	files             []string
	namespace, module string
	options           offline.Options
}

func newIssueCommand() *cobra.Command {
	var f issueFlags
	cmd := &cobra.Command{
		Use:   "issue -f FILE... --out DIR",
		Short: "Issue what manifests ask for into a directory, with no cluster",
		Long: `Issue what manifests ask for into DIR/<namespace>/<secret>/<key>, with the
operator's defaults, validation and decisions, and no cluster.

Run it again and it keeps what is there, renews what is due, and takes the next
step of a rotation. It exits with 0 only if every object is ready.`,
		Example: `  certwright issue -f config/samples --out pki
  certwright issue -f root.yaml web.yaml --out pki
  kubectl kustomize overlays/dev | certwright issue -f - --out pki`,
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringArrayVarP(&f.files, "filename", "f", nil, "a YAML or JSON `file`, a directory of them, or - for standard input; more may follow")
	flags.StringVar(&f.options.Dir, "out", "", "the `directory` that holds the Secrets")
	flags.StringVarP(&f.namespace, "namespace", "n", "default", "the `namespace` of objects that name none")
	flags.StringSliceVar(&f.options.ClusterAuthorityNamespaces, "cluster-authority-namespaces", []string{"certwright-system"},
		"`namespaces` whose authorities may use PKCS#11 and write trust copies elsewhere")
	flags.StringVar(&f.module, "pkcs11-module", "", "`path` of the PKCS#11 library")
	cobra.CheckErr(cmd.MarkFlagDirname("out"))
	return cmd
}

func (f *issueFlags) run(cmd *cobra.Command, args []string) error {
	paths := slices.Concat(f.files, args)
	if len(paths) == 0 || f.options.Dir == "" {
		return errors.New("issue needs manifests and a directory: certwright issue -f FILE... --out DIR")
	}
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	line := startProgressLine(ctx, cmd.ErrOrStderr())

	progress := offline.Progress{Stage: reading}
	set := &manifest.Set{Advanced: func() {
		progress.Done++
		line.set(progress)
	}}
	err := eachManifestFile(cmd, paths, func(name string, data []byte) error {
		line.set(progress)
		if slices.Contains(paths, stdin) {
			// It may come next, and be typed on this terminal.
			defer line.clear()
		}
		return set.Read(ctx, name, data, f.namespace)
	})
	line.clear()
	// Each file that was left would report an interrupt for itself.
	if err := cmp.Or(context.Cause(ctx), err); err != nil {
		return err
	}
	for _, warning := range set.Warnings {
		warn(cmd, warning)
	}
	if len(set.Declarations) == 0 {
		return fmt.Errorf("nothing to issue: the manifests have no %s, %s or %s of %s",
			v1.KindCertificateAuthority, v1.KindCertificateRequest, v1.KindHMACKey, v1.GroupVersion)
	}

	f.options.KeyStores, f.options.Now = stores.All(stores.Options{PKCS11Module: f.module}), time.Now
	f.options.Waiting = func() {
		line.clear()
		cmd.PrintErrln("Waiting for another run to finish with", describe.Printable(f.options.Dir))
	}
	f.options.Advanced = line.set
	reports, err := offline.Issue(ctx, set, f.options)
	line.clear()
	switch {
	case err != nil && ctx.Err() != nil:
		return fmt.Errorf("%w; what has been issued is kept in %s, and the same command goes on from there", err, f.options.Dir)
	case err != nil:
		return err
	}
	unready := 0
	for _, report := range reports {
		if _, err := fmt.Fprintln(cmd.OutOrStdout(), describe.Printable(summarize(report))); err != nil {
			return err
		}
		for _, warning := range report.Warnings {
			warn(cmd, report.String()+": "+warning)
		}
		if report.Problem != nil {
			unready++
		}
	}
	if unready > 0 {
		return cli.Verdict(fmt.Sprintf("not ready: %d of %d", unready, len(set.Declarations)))
	}
	return nil
}

// summarize gives, in one line, an object's state and what this run did to it.
func summarize(report offline.Report) string {
	state := "Ready"
	details := []string{report.Summary}
	if p := report.Problem; p != nil {
		state = p.Reason
		details = []string{p.Message}
	}
	var changes []string
	for _, reason := range report.Changes {
		if change := strings.ToLower(reason); !slices.Contains(changes, change) {
			changes = append(changes, change)
		}
	}
	if changes != nil {
		state += " (" + strings.Join(changes, ", ") + ")"
	}

	if ca := report.Authority; ca != nil && ca.Status.CSR != "" {
		details = append(details, "the CSR is in "+filepath.Join(ca.Namespace, ca.Status.SecretName, offline.RequestFile))
	}
	if rotation := report.Rotation; rotation != nil && rotation.Phase != "" {
		wait := fmt.Sprintf("rotation is %s, waiting for %s", rotation.Phase, rotation.WaitingFor)
		if rotation.Until != nil {
			wait += " until " + rotation.Until.UTC().Format(time.RFC3339)
		}
		details = append(details, wait)
	}
	return fmt.Sprintf("%s: %s: %s", report.String(), state, strings.Join(details, "; "))
}
