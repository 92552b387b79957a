package main

import (
	"cmp"
	"crypto"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"certwright.io/certwright/internal/keystore/pkcs11"
	"certwright.io/certwright/internal/vet"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/dn"
	"certwright.io/certwright/pkg/keys"
	"certwright.io/certwright/pkg/san"
)

var csrHashes = map[string]crypto.Hash{
	"sha224": crypto.SHA224, "sha256": crypto.SHA256, "sha384": crypto.SHA384, "sha512": crypto.SHA512,
	"sha1": crypto.SHA1, "md5": crypto.MD5,
}

// The errors of package san name a manifest's fields. nameFlags has the flag for each field,
// and fieldOrQuote finds the fields outside the quoted value, which stays as it was typed.
var (
	nameFlags    = map[string]string{"dnsNames": "--dns", "ipAddresses": "--ip", "emailAddresses": "--email", "uris": "--uri"}
	fieldOrQuote = regexp.MustCompile(`"(\\.|[^"\\])*"|\w+`)
)

type csrFlags struct {
	subject, hash                      string
	dns, ips, emails, uris, extensions []string
	key, generate, passwordFile        string
	module, pinFile, publicKey         string
}

func newCSRCommand() *cobra.Command {
	var f csrFlags
	cmd := &cobra.Command{
		Use:   "csr --key FILE|URI",
		Short: "Make a certificate signing request",
		Long: `Make a certificate signing request, and print it as PEM.

An extension is written NAME=[critical,]VALUE, as for openssl req -addext:
  keyUsage=critical,digitalSignature,keyCertSign
  extendedKeyUsage=serverAuth,1.3.6.1.4.1.311.20.2.2
  basicConstraints=critical,CA:TRUE,pathlen:0
  1.2.3.4=DER:0500`,
		Example: `  certwright csr --key web.key --generate ECDSA-P256 --subject /O=ACME/CN=web --dns web.acme.internal
  certwright csr --key old.key --password-file password.txt --ip 10.0.0.7 --hash sha384
  certwright csr --key 'pkcs11:token=acme;object=root' --pin-file pin.txt \
    --pkcs11-module /usr/lib/softhsm/libsofthsm2.so --subject 'CN=ACME Root'`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.key, "key", "", "the private key: a `file`, - for standard input, or a PKCS#11 URI")
	flags.StringVar(&f.generate, "generate", "", "first make a key of this `algorithm` in the --key file, which must not exist")
	flags.StringVar(&f.passwordFile, "password-file", "", "a `file` with the password of an encrypted key")
	flags.StringVar(&f.module, "pkcs11-module", "", "`path` of the PKCS#11 library")
	flags.StringVar(&f.pinFile, "pin-file", "", "a `file` with the token's PIN")
	flags.StringVar(&f.publicKey, "public-key", "", "a `file` with the public key or a certificate for it, if the token does not reveal it")
	flags.StringVar(&f.subject, "subject", "", "the subject `name`, like /O=ACME/CN=web or \"O=ACME, CN=web\"")
	flags.StringSliceVar(&f.dns, "dns", nil, "DNS `names`")
	flags.StringSliceVar(&f.ips, "ip", nil, "IP `addresses`")
	flags.StringSliceVar(&f.emails, "email", nil, "e-mail `addresses`")
	flags.StringArrayVar(&f.uris, "uri", nil, "a `URI`; may be repeated")
	flags.StringArrayVar(&f.extensions, "extension", nil, "an `extension` to ask for; may be repeated")
	flags.StringVar(&f.hash, "hash", "", "the signature's `hash`: sha224, sha256, sha384, sha512, or for old authorities sha1 or md5 (default: suits the key)")
	completeFlag(cmd, "hash", slices.Sorted(maps.Keys(csrHashes))...)
	completeFlag(cmd, "generate", keys.ECDSAP256, keys.ECDSAP384, keys.ECDSAP521, keys.RSA2048, keys.RSA3072, keys.RSA4096, keys.Ed25519, keys.Ed448)
	return cmd
}

func (f *csrFlags) run(cmd *cobra.Command, _ []string) error {
	builder, err := f.builder()
	if err != nil {
		return err
	}
	in := &inputs{cmd: cmd}
	// The public key is read before the signer is opened, so that a bad file costs no try of the PIN.
	builder.PublicKey, err = f.givenPublicKey(in)
	if err != nil {
		return err
	}
	key, err := f.signer(in, builder.PublicKey)
	if err != nil {
		return err
	}
	request, err := builder.Sign(key)
	if errors.Is(err, csr.ErrSignature) {
		return f.wrongPublicKey()
	} else if err != nil {
		return err
	}
	// The key is written last, so that a mistake above leaves no file in the way of the next try.
	if f.generate != "" {
		if err := writeNewKey(f.key, key); err != nil {
			return fmt.Errorf("--key: %w", err)
		}
	}
	if warning := vet.SubjectText(f.subject); warning != "" {
		warn(cmd, "--subject: "+warning)
	}
	if request.WeakHash() {
		warn(cmd, "--hash: "+f.hash+" is weak, and many authorities refuse it")
	}
	_, err = cmd.OutOrStdout().Write(request.PEM())
	return err
}

func (f *csrFlags) builder() (csr.Builder, error) {
	var b csr.Builder
	var err error
	if f.subject != "" {
		b.Subject, err = dn.Parse(f.subject)
		if err != nil {
			return b, fmt.Errorf("--subject: %w", err)
		}
	}
	b.Names, err = san.Parse(f.dns, f.ips, f.emails, f.uris)
	if err != nil {
		return b, errors.New(fieldOrQuote.ReplaceAllStringFunc(err.Error(), func(word string) string { return cmp.Or(nameFlags[word], word) }))
	}
	b.Hash = csrHashes[strings.ToLower(strings.ReplaceAll(f.hash, "-", ""))]
	if b.Hash == 0 && f.hash != "" {
		return b, fmt.Errorf("--hash: %q is not supported; use one of %s", f.hash, strings.Join(slices.Sorted(maps.Keys(csrHashes)), ", "))
	}
	for _, text := range f.extensions {
		extension, err := parseExtension(text)
		if err != nil {
			return b, fmt.Errorf("--extension %q: %w", text, err)
		}
		b.Extensions = append(b.Extensions, extension)
	}
	return b, nil
}

// givenPublicKey reads the key that --public-key names, and returns nil if the flag is not set.
func (f *csrFlags) givenPublicKey(in *inputs) (crypto.PublicKey, error) {
	if f.publicKey == "" {
		return nil, nil
	}
	if f.generate != "" {
		return nil, errors.New("--public-key cannot be that of a key which --generate has yet to make; leave out one of them")
	}
	data, err := in.readFlag("public-key", f.publicKey)
	if err != nil {
		return nil, err
	}
	public, err := parsePublicKeyOrCertificate(data)
	if err == nil {
		err = keys.Check(public)
	}
	if err != nil {
		return nil, fmt.Errorf("--public-key: %s: %w", displayName(f.publicKey), err)
	}
	return public, nil
}

func parsePublicKeyOrCertificate(data []byte) (crypto.PublicKey, error) {
	public, err := keys.ParsePublic(data)
	if !errors.Is(err, keys.ErrNotFound) {
		return public, err
	}
	certificate, certErr := cert.Parse(data)
	switch {
	case errors.Is(certErr, cert.ErrNotFound):
		return nil, fmt.Errorf("%w; give a public key or a certificate", err)
	case certErr != nil:
		return nil, certErr
	}
	return certificate.PublicKey, nil
}

func (f *csrFlags) wrongPublicKey() error {
	return fmt.Errorf("--public-key: %s does not verify what --key signs; give that key's own public key or certificate", displayName(f.publicKey))
}

func (f *csrFlags) signer(in *inputs, public crypto.PublicKey) (crypto.Signer, error) {
	inToken := strings.HasPrefix(strings.ToLower(f.key), "pkcs11:")
	plainFile := !inToken && f.key != stdin && f.passwordFile == ""
	switch {
	case f.key == "":
		return nil, errors.New("--key is needed: name a key file, with --generate to make one, or a PKCS#11 URI")
	case f.generate != "" && !plainFile:
		return nil, errors.New("--generate writes an unencrypted key to a file; name one with --key, and leave out --password-file")
	case f.generate != "":
		key, err := keys.Generate(keys.Algorithm(f.generate))
		if err != nil {
			return nil, fmt.Errorf("--generate: %w", err)
		}
		return key, nil
	case inToken && f.pinFile == "":
		return nil, errors.New("--pin-file is needed with a PKCS#11 URI")
	case inToken:
		return f.tokenKey(in, public)
	}
	password, err := in.readFlag("password-file", f.passwordFile)
	if err != nil {
		return nil, err
	}
	data, err := in.readFlag("key", f.key)
	if err != nil {
		return nil, err
	}
	key, err := keys.ParsePrivate(data, password)
	if err != nil {
		return nil, fmt.Errorf("--key: %s: %w", displayName(f.key), askForPassword(err, password))
	}
	if public != nil && !keys.Equal(public, key.Public()) {
		return nil, f.wrongPublicKey()
	}
	return key, nil
}

func (f *csrFlags) tokenKey(in *inputs, public crypto.PublicKey) (crypto.Signer, error) {
	pin, err := in.readFlag("pin-file", f.pinFile)
	if err != nil {
		return nil, err
	}
	key, err := pkcs11.New(f.module).KeyFor(f.key, withoutNewline(pin), public)
	if errors.Is(err, pkcs11.ErrNoPublicKey) {
		return nil, fmt.Errorf("--key: %w, or give either with --public-key", err)
	}
	return key, err
}

func askForPassword(err error, password []byte) error {
	if errors.Is(err, keys.ErrPassword) && password == nil {
		return errors.New("it is encrypted; give its password with --password-file")
	}
	return err
}

func writeNewKey(path string, key crypto.Signer) error {
	data, err := keys.PrivatePEM(key, keys.PKCS8)
	if err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) {
		return fmt.Errorf("%s exists, and a key is never overwritten; leave out --generate to use it", path)
	} else if err != nil {
		return err
	}
	_, err = file.Write(data)
	err = errors.Join(err, file.Sync(), file.Close())
	if err != nil {
		_ = os.Remove(path)
	}
	return err
}
