package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"certwright.io/certwright/internal/cli/describe"
)

func newInspectCommand() *cobra.Command {
	var output, passwordFile string
	cmd := &cobra.Command{
		Use:   "inspect FILE...",
		Short: "Explain a certificate, chain, CSR or key",
		Long: `Explain every certificate, CSR, key and CRL in the files, which may be PEM, DER,
base64, PKCS#7 or PKCS#12, and say what any other block is. The file - is
standard input. Warnings say what "issue" would, and what clients will refuse.

Nothing private is printed. A key, its CSR and its certificate show the same
public key hash.`,
		Example: `  certwright inspect pki/default/web-tls/tls.crt
  certwright inspect --password-file password.txt keystore.p12
  kubectl get secret web-tls -o 'jsonpath={.data.tls\.crt}' | certwright inspect -o json -`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if output != "text" && output != "json" {
				return fmt.Errorf("--output: %q is not a format; use text or json", output)
			}
			if len(paths) == 0 {
				return errors.New("inspect needs a file, or - for standard input")
			}
			items, err := inspect(&inputs{cmd: cmd}, paths, passwordFile)
			if len(items) == 0 {
				return err
			}
			return errors.Join(err, printItems(cmd.OutOrStdout(), items, output))
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "text", "the `format`: text or json")
	cmd.Flags().StringVar(&passwordFile, "password-file", "", "a `file` with the password of an encrypted key or PKCS#12 file")
	completeFlag(cmd, "output", "text", "json")
	return cmd
}

func printItems(to io.Writer, items []describe.Item, format string) error {
	if format == "json" {
		encoder := json.NewEncoder(to)
		encoder.SetIndent("", "  ")
		return encoder.Encode(items)
	}
	var paragraphs []string
	for _, item := range items {
		paragraphs = append(paragraphs, item.String())
	}
	_, err := fmt.Fprint(to, strings.Join(paragraphs, "\n"))
	return err
}

// inspect returns every item that it could read, and the errors for the files or blocks that it could not.
func inspect(in *inputs, paths []string, passwordFile string) (all []describe.Item, err error) {
	password, err := in.readFlag("password-file", passwordFile)
	if err != nil {
		return nil, err
	}
	var errs []error
	for _, path := range paths {
		data, err := in.read(path)
		if err != nil {
			errs = append(errs, err)
			continue
		}
		items, err := describe.File(data, password, time.Now())
		if err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", displayName(path), askForPassword(err, password)))
		}
		all = append(all, items...)
	}
	return all, errors.Join(errs...)
}
