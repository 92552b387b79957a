package main

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/encoding/keyset"
	"certwright.io/certwright/pkg/hmac"
)

var macEncodings = map[string]func([]byte) string{
	"hex": hex.EncodeToString, "base64": base64.StdEncoding.EncodeToString, "base64url": base64.RawURLEncoding.EncodeToString,
}

type hmacFlags struct{ key, keySet, hash, encoding, mac string }

func newHMACCommand() *cobra.Command {
	var f hmacFlags
	sign := &cobra.Command{
		Use:     "sign --key FILE [MESSAGE-FILE]",
		Short:   "Print the HMAC of a file or of standard input",
		Example: "  certwright hmac sign --key pki/default/webhooks/key payload.json",
		Args:    cobra.MaximumNArgs(1),
		RunE:    f.sign,
	}
	sign.Flags().StringVar(&f.encoding, "encoding", "hex", "the `encoding` of the MAC: hex, base64 or base64url")
	completeFlag(sign, "encoding", "hex", "base64", "base64url")

	verify := &cobra.Command{
		Use:     "verify --key FILE|--keys FILE --mac MAC [MESSAGE-FILE]",
		Short:   "Check the HMAC of a file or of standard input; exit with 1 if it is wrong",
		Example: `  certwright hmac verify --keys pki/default/webhooks/keys.json --mac "$SIGNATURE" < payload.json`,
		Args:    cobra.MaximumNArgs(1),
		RunE:    f.verify,
	}
	verify.Flags().StringVar(&f.mac, "mac", "", "the `MAC`, in hex or base64, with or without a prefix like sha256=")
	verify.Flags().StringVar(&f.keySet, "keys", "", "an HMACKey's keys.json `file`, to accept any key in it")

	for _, cmd := range []*cobra.Command{sign, verify} {
		cmd.Flags().StringVar(&f.key, "key", "", "a `file` whose bytes, as they stand, are the key")
		cmd.Flags().StringVar(&f.hash, "hash", string(hmac.SHA256), "the `hash`: sha256, sha384, sha512, sha512-224, sha512-256, sha1 or md5")
		completeFlag(cmd, "hash", hmac.Supported()...)
	}
	verify.MarkFlagsMutuallyExclusive("keys", "key")
	verify.MarkFlagsMutuallyExclusive("keys", "hash")

	cmd := &cobra.Command{
		Use:   "hmac",
		Short: "Sign and verify messages with an HMAC key",
		// Left to cobra, a misspelled "verify" would print help and exit with 0.
		RunE: func(*cobra.Command, []string) error {
			return errors.New(`hmac needs sign or verify; see "certwright hmac --help"`)
		},
	}
	cmd.AddCommand(sign, verify)
	return cmd
}

func (f *hmacFlags) sign(cmd *cobra.Command, args []string) error {
	encode := macEncodings[strings.ToLower(f.encoding)]
	if encode == nil {
		return fmt.Errorf("--encoding: %q is not supported; use hex, base64 or base64url", f.encoding)
	}
	in := &inputs{cmd: cmd}
	keys, err := f.keys(in)
	if err != nil {
		return err
	}
	macs, err := authenticate(in, keys, args)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), encode(macs[0].Sum(nil)))
	return err
}

func (f *hmacFlags) verify(cmd *cobra.Command, args []string) error {
	claimed, err := parseMAC(f.mac)
	if err != nil {
		return fmt.Errorf("--mac: %w", err)
	}
	in := &inputs{cmd: cmd}
	keys, err := f.keys(in)
	if err != nil {
		return err
	}
	macs, err := authenticate(in, keys, args)
	if err != nil {
		return err
	}
	for i, mac := range macs {
		if mac.Verify(claimed) == nil {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), strings.TrimSpace("OK "+keys[i].ID))
			return err
		}
	}
	if hash := keys[0].Hash; len(claimed) != hash.Size() {
		return cli.Verdict(fmt.Sprintf("%v: it has %d bytes, and one made with %s has %d", hmac.ErrMismatch, len(claimed), hash, hash.Size()))
	}
	return cli.Verdict(hmac.ErrMismatch.Error())
}

func (f *hmacFlags) keys(in *inputs) ([]keyset.Key, error) {
	if f.keySet != "" {
		data, err := in.readFlag("keys", f.keySet)
		if err != nil {
			return nil, err
		}
		keys, err := keyset.Parse(data)
		if err != nil {
			return nil, fmt.Errorf("--keys: %s: %w", displayName(f.keySet), err)
		}
		return keys, nil
	}
	hash, err := hmac.ParseHash(f.hash)
	if err != nil {
		return nil, fmt.Errorf("--hash: %w", err)
	}
	key, err := in.readFlag("key", f.key)
	switch {
	case err != nil:
		return nil, err
	case len(key) == 0:
		return nil, errors.New("--key must name a file that holds the key, and is not empty")
	case bytes.HasSuffix(key, []byte("\n")):
		warn(in.cmd, "--key: the file ends with a newline, which counts as part of the key")
	}
	return []keyset.Key{{Hash: hash, Secret: key}}, nil
}

// authenticate streams the message once, through a MAC for each key.
func authenticate(in *inputs, keys []keyset.Key, args []string) (macs []*hmac.MAC, err error) {
	var writers []io.Writer
	for _, key := range keys {
		mac, err := hmac.New(key.Hash, key.Secret)
		if err != nil {
			return nil, err
		}
		macs = append(macs, mac)
		writers = append(writers, mac)
	}
	path := stdin
	if len(args) > 0 && args[0] != "" {
		path = args[0]
	}
	message, err := in.open(path)
	if err != nil {
		return nil, err
	}
	defer message.Close()
	_, err = io.Copy(io.MultiWriter(writers...), message)
	return macs, err
}

// parseMAC takes hex first. The base64 of a whole MAC is all hex digits by a
// chance of less than one in 2^33.
func parseMAC(text string) ([]byte, error) {
	text = strings.TrimSpace(text)
	// Webhook headers name the hash in front. It is not obeyed: the sender does
	// not get to choose how it is judged.
	if name, rest, ok := strings.Cut(text, "="); ok {
		if _, err := hmac.ParseHash(name); err == nil {
			text = rest
		}
	}
	mac, err := hex.DecodeString(text)
	if err != nil {
		unpadded := strings.TrimRight(text, "=")
		standard := strings.NewReplacer("-", "+", "_", "/").Replace(unpadded)
		mac, err = base64.RawStdEncoding.Strict().DecodeString(standard)
	}
	if err != nil || len(mac) == 0 {
		return nil, errors.New("give the MAC to check, in hex or base64")
	}
	return mac, nil
}
