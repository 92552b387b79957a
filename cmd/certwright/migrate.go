package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/util/validation"

	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/cli/manifest"
	"certwright.io/certwright/internal/cli/migrate"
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
		Long: `Turn cert-manager's CA and self-signed Issuers and ClusterIssuers, their
Certificates, the annotations that name them, and trust-manager's Bundles into
Certwright's, on standard output. It needs no cluster. Whatever cannot be
carried over is named on standard error.

For a cluster where cert-manager runs, it prints the new objects, and the
commands that delete the Certificates without their Secrets, hand those over and
change the annotations. Run them before the Certificates leave Git or a chart,
since pruning one may delete its Secret. docs/migration.md has the steps.

With --rewrite it is a filter for manifests that are to be installed afresh.
All else passes through as it is, and so does what cannot be converted: the
exit code is then 1.`,
		Example: `  kubectl get clusterissuers,issuers,certificates -A -o yaml | certwright migrate -f - > certwright.yaml
  certwright migrate -f issuer.yaml certificates/ --cluster-resource-namespace security
  certwright migrate --rewrite -f install.yaml | kubectl apply -f -`,
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringArrayVarP(&f.files, "filename", "f", nil, "a YAML or JSON `file`, a directory of them, or - for standard input; more may follow")
	flags.StringVarP(&f.options.Namespace, "namespace", "n", "default", "the `namespace` of objects that name none")
	flags.StringVar(&f.options.ClusterResourceNamespace, "cluster-resource-namespace", migrate.DefaultClusterResourceNamespace,
		"the `namespace` of the Secrets of ClusterIssuers, as cert-manager's flag of this name has it")
	flags.StringVar(&f.options.TrustNamespace, "trust-namespace", "",
		"the `namespace` of the sources of Bundles, as trust-manager's flag of this name has it (default: the cluster resource namespace)")
	flags.StringVar(&f.options.AuthorityNamespace, "authority-namespace", "",
		"move the authorities of the cluster resource namespace, and their keys, to this `namespace` (default: they stay)")
	flags.BoolVar(&f.options.Rewrite, "rewrite", false, "print all of the input, with Certwright's objects and annotations in place of cert-manager's")
	return cmd
}

func (f *migrateFlags) run(cmd *cobra.Command, args []string) error {
	paths := slices.Concat(f.files, args)
	if len(paths) == 0 {
		return errors.New("migrate needs manifests: certwright migrate -f FILE")
	}
	f.options.TrustNamespace = cmp.Or(f.options.TrustNamespace, f.options.ClusterResourceNamespace)
	for _, name := range []string{"namespace", "cluster-resource-namespace", "trust-namespace", "authority-namespace"} {
		value := cmd.Flag(name).Value.String()
		isUnset := name == "authority-namespace" && value == ""
		if !isUnset && validation.IsDNS1123Label(value) != nil {
			return fmt.Errorf("--%s: %q is not the name of a namespace; use lower-case letters, digits and '-'", name, value)
		}
	}
	if f.options.Rewrite {
		return f.rewrite(cmd, paths)
	}
	return f.migrate(cmd, paths)
}

func (f *migrateFlags) convert(cmd *cobra.Command, documents []manifest.Document) (migrate.Result, error) {
	result, err := migrate.Convert(cmd.Context(), documents, f.options)
	for _, e := range result.Entries {
		for _, note := range e.Notes {
			warn(cmd, e.Source+": "+note)
		}
	}
	return result, err
}

func (f *migrateFlags) migrate(cmd *cobra.Command, paths []string) error {
	set, err := readManifests(cmd, paths, f.options.Namespace)
	if err != nil {
		return err
	}
	result, err := f.convert(cmd, set.Others)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(result.Entries, func(e *migrate.Entry) bool { return e.Object != nil }) {
		return errors.New("nothing to migrate: give it a CA issuer of cert-manager.io/v1, or Certificates together with their CA or self-signed issuers")
	}
	manifests, err := result.Render()
	if err != nil {
		return err
	}
	if _, err := cmd.OutOrStdout().Write(manifests); err != nil {
		return err
	}
	var commands []string
	for _, e := range result.Entries {
		commands = append(commands, e.Commands...)
	}
	if commands != nil {
		cmd.PrintErrln("Stop cert-manager, and whatever syncs its Certificates. Run these, and only then take the Certificates out of Git or a chart:")
	}
	for _, command := range commands {
		cmd.PrintErrln(command)
	}
	return nil
}

func (f *migrateFlags) rewrite(cmd *cobra.Command, paths []string) error {
	var passages []manifest.Passage
	var documents []manifest.Document
	err := eachManifestFile(cmd, paths, func(name string, data []byte) error {
		read, err := manifest.Passages(cmd.Context(), name, data)
		passages = append(passages, read...)
		for _, p := range read {
			documents = append(documents, p.Documents...)
		}
		return err
	})
	if err != nil {
		return err
	}
	result, err := f.convert(cmd, documents)
	if err != nil {
		return err
	}
	manifests, err := result.Filter(passages)
	if err != nil {
		return err
	}
	if _, err := cmd.OutOrStdout().Write(manifests); err != nil {
		return err
	}
	var incomplete []string
	for _, e := range result.Entries {
		if e.Incomplete {
			incomplete = append(incomplete, e.Source)
		}
	}
	if incomplete != nil {
		return cli.Verdict("not wholly converted: " + strings.Join(incomplete, ", "))
	}
	return nil
}
