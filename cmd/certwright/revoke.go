package main

import (
	"errors"
	"fmt"
	"math/big"
	"strings"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "certwright.io/certwright/api/v1"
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
	var serial *big.Int
	if cmd.Flags().Changed("serial") {
		serial, err = cert.ParseSerial(f.serial)
		if err != nil {
			return fmt.Errorf("--serial: %w", err)
		}
	}
	c, err := f.connect()
	if err != nil {
		return err
	}
	held, err := findHolding(cmd.Context(), c, types.NamespacedName{Namespace: namespace, Name: name}, f.intermediate)
	if err != nil {
		return err
	}

	switch present := held.certificate.SerialNumber; {
	case serial == nil || serial.Cmp(present) == 0:
		cmd.PrintErr(held)
		if serial == nil && !held.isOwn(cmd.Context(), c) {
			return verdict(fmt.Sprintf("nothing was revoked: namespace %s is not seen to hold this certificate's key, so it may be someone else's\n"+
				"if it is the one you mean, run again with --serial %s", namespace, cert.FormatSerial(present)))
		}
		serial = present
	case indexOfSerial(held.authority.Spec.Revoke, serial) < 0:
		return verdict(fmt.Sprintf("--serial: %s now holds serial %s, so nothing was revoked; for an earlier certificate, add its serial to spec.revoke of authority %s",
			argument, cert.FormatSerial(present), client.ObjectKeyFromObject(held.authority)))
	}

	entry := v1.RevokeEntry{Serial: cert.FormatSerial(serial), Reason: reason.String()}
	if f.print {
		return printEntry(cmd, held.authority, serial, entry)
	}
	return storeEntry(cmd, c, held.authority, serial, entry)
}

func (f *revokeFlags) connect() (client.Client, error) {
	config, _, err := f.cluster.load()
	if err != nil {
		return nil, err
	}
	scheme := runtime.NewScheme()
	if err := errors.Join(corev1.AddToScheme(scheme), v1.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	return client.New(config, client.Options{Scheme: scheme})
}
