package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"certwright.io/certwright/internal/describe"
)

func newInspectCommand() *cobra.Command {
	var output, passwordFile string
	cmd := &cobra.Command{
		Use:   "inspect FILE...",
		Short: "Explain a certificate, chain, CSR or key",
		Long: `Explain every certificate, CSR and key in the files, which may be PEM, DER,
base64, PKCS#7 or PKCS#12. The file - is standard input.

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
			if err != nil {
				return err
			}
			if output == "json" {
				encoder := json.NewEncoder(cmd.OutOrStdout())
				encoder.SetIndent("", "  ")
				return encoder.Encode(items)
			}
			var paragraphs []string
			for _, item := range items {
				paragraphs = append(paragraphs, item.String())
			}
			_, err = fmt.Fprint(cmd.OutOrStdout(), strings.Join(paragraphs, "\n"))
			return err
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "text", "the `format`: text or json")
	cmd.Flags().StringVar(&passwordFile, "password-file", "", "a `file` with the password of an encrypted key or PKCS#12 file")
	completeFlag(cmd, "output", "text", "json")
	return cmd
}

func inspect(in *inputs, paths []string, passwordFile string) (all []describe.Item, err error) {
	password, err := in.readFlag("password-file", passwordFile)
	if err != nil {
		return nil, err
	}
	for _, path := range paths {
		data, err := in.read(path)
		if err != nil {
			return nil, err
		}
		items, err := describe.File(data, password, time.Now())
		if err != nil {
			return nil, fmt.Errorf("%s: %w", displayName(path), askForPassword(err, password))
		}
		all = append(all, items...)
	}
	return all, nil
}
