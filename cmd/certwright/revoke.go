package main

import (
	"errors"
	"fmt"
	"math/big"
	"strings"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/types"

	"certwright.io/certwright/internal/cli/revoke"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

type revokeFlags struct {
	cluster             clusterFlags
	reason, serial      string
	intermediate, print bool
}

func newRevokeCommand() *cobra.Command {
	var f revokeFlags
	cmd := &cobra.Command{
		Use:   "revoke NAMESPACE/NAME",
		Short: "Revoke the certificate of a request or an intermediate",
		Long: `Add the certificate that a request holds now to spec.revoke of the authority
that signed it. That cannot be undone. The operator then issues a replacement,
which a second run would revoke too; with --serial, a second run does nothing.

A namespace can put anybody's certificate in its own Secret. So unless it is
the authority's namespace, or holds the private key, the certificate is only
shown, and --serial must confirm it.`,
		Example: `  certwright revoke shop/web --reason keyCompromise
  certwright revoke --intermediate certwright-system/services --reason cACompromise
  certwright revoke shop/web --print`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("revoke needs one NAMESPACE/NAME, such as shop/web")
			}
			return f.run(cmd, args[0])
		},
	}
	flags := cmd.Flags()
	f.cluster.register(flags)
	flags.StringVar(&f.reason, "reason", "unspecified", "a `reason` of RFC 5280, such as keyCompromise or superseded")
	flags.StringVar(&f.serial, "serial", "", "revoke the certificate only if it has this `serial`")
	flags.BoolVar(&f.intermediate, "intermediate", false, "NAME is a CertificateAuthority, not a CertificateRequest")
	flags.BoolVar(&f.print, "print", false, "change nothing, and print the entry for spec.revoke")
	return cmd
}

func (f *revokeFlags) run(cmd *cobra.Command, argument string) error {
	namespace, name, _ := strings.Cut(argument, "/")
	if namespace == "" || name == "" || strings.Contains(name, "/") {
		return fmt.Errorf("%q is not NAMESPACE/NAME; write it like shop/web", argument)
	}
	reason, err := revocation.ParseReason(f.reason)
	if err != nil {
		return fmt.Errorf("--reason: %w", err)
	}
	var given *big.Int
	if cmd.Flags().Changed("serial") {
		given, err = cert.ParseSerial(f.serial)
		if err != nil {
			return fmt.Errorf("--serial: %w", err)
		}
	}
	c, err := f.cluster.connect(0)
	if err != nil {
		return err
	}

	target, err := revoke.Find(cmd.Context(), c, types.NamespacedName{Namespace: namespace, Name: name}, f.intermediate)
	if err != nil {
		return err
	}
	if target.Matches(given) {
		cmd.PrintErr(target)
	}
	serial, err := target.Confirm(cmd.Context(), c, given)
	if err != nil {
		return err
	}
	if f.print {
		return printEntry(cmd, target, serial, reason)
	}

	changed, err := target.Revoke(cmd.Context(), c, serial, reason)
	if err != nil {
		return err
	}
	if !changed {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Serial %s is already in spec.revoke of authority %s.\n", cert.FormatSerial(serial), target.Authority())
		return err
	}
	for _, warning := range target.Warnings() {
		warn(cmd, warning)
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "Added serial %s (%s) to spec.revoke of authority %s.\n", cert.FormatSerial(serial), reason, target.Authority())
	return err
}

func printEntry(cmd *cobra.Command, target *revoke.Target, serial *big.Int, reason revocation.Reason) error {
	if err := target.Check(serial, reason); err != nil {
		return err
	}
	for _, warning := range target.Warnings() {
		warn(cmd, warning)
	}
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "# For spec.revoke of CertificateAuthority %s\n- %s\n", target.Authority(), revoke.Entry(serial, reason))
	return err
}
