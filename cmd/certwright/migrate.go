package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/util/validation"

	"certwright.io/certwright/internal/migrate"
)

type migrateFlags struct {
	files   []string
	options migrate.Options
}

func newMigrateCommand() *cobra.Command {
	var f migrateFlags
	cmd := &cobra.Command{
		Use:   "migrate -f FILE...",
		Short: "Turn cert-manager's manifests into Certwright's",
		Long: `Turn cert-manager's CA and self-signed Issuers and ClusterIssuers, and their
Certificates, into Certwright's manifests on standard output. It needs no cluster.

Whatever cannot be carried over is named on standard error and in a comment, as
are the commands that hand the Secrets over. Run those only when cert-manager's
Certificates are gone, or the two will fight over the Secrets.`,
		Example: `  kubectl get clusterissuers,issuers,certificates -A -o yaml | certwright migrate -f - > certwright.yaml
  certwright migrate -f issuer.yaml certificates/ --cluster-resource-namespace security`,
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringArrayVarP(&f.files, "filename", "f", nil, "a YAML or JSON `file`, a directory of them, or - for standard input; more may follow")
	flags.StringVarP(&f.options.Namespace, "namespace", "n", "default", "the `namespace` of objects that name none")
	flags.StringVar(&f.options.ClusterResourceNamespace, "cluster-resource-namespace", "cert-manager",
		"the `namespace` of the Secrets of ClusterIssuers, as cert-manager's flag of this name has it")
	return cmd
}

func (f *migrateFlags) run(cmd *cobra.Command, args []string) error {
	paths := slices.Concat(f.files, args)
	if len(paths) == 0 {
		return errors.New("migrate needs manifests: certwright migrate -f FILE")
	}
	for _, name := range []string{"namespace", "cluster-resource-namespace"} {
		if value := cmd.Flag(name).Value.String(); validation.IsDNS1123Label(value) != nil {
			return fmt.Errorf("--%s: %q is not the name of a namespace; use lower-case letters, digits and '-'", name, value)
		}
	}
	set, err := readManifests(cmd, paths, f.options.Namespace)
	if err != nil {
		return err
	}
	entries, err := migrate.Convert(cmd.Context(), set.Others, f.options)
	if err != nil {
		return err
	}
	var commands []string
	for _, e := range entries {
		for _, note := range e.Notes {
			warn(cmd, e.Source+": "+note)
		}
		if command := e.AdoptCommand(); command != "" {
			commands = append(commands, command)
		}
	}
	if !slices.ContainsFunc(entries, func(e *migrate.Entry) bool { return e.Object != nil }) {
		return errors.New("nothing to migrate: give it a CA issuer of cert-manager.io/v1, or Certificates together with their CA or self-signed issuers")
	}
	manifests, err := migrate.Render(entries)
	if err != nil {
		return err
	}
	if _, err := cmd.OutOrStdout().Write(manifests); err != nil {
		return err
	}
	if commands != nil {
		cmd.PrintErrln("Delete cert-manager's Certificates with --cascade=orphan, and then hand their Secrets over:")
	}
	for _, command := range commands {
		cmd.PrintErrln(command)
	}
	return nil
}
