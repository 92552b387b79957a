package rotate

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/cli/revoke"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/internal/plan/authority/signing"
	"certwright.io/certwright/pkg/cert"
	"certwright.io/certwright/pkg/revocation"
)

// A Revocation is what became of one stolen key's certificate.
type Revocation struct {
	// Summary names the serial, the reason and the authority.
	Summary string
	// YAML is the lines that add the serial to spec.revoke. There are none for a
	// certificate that is likely to be someone else's.
	YAML     []string
	Warnings []string
	// Err is why the certificate was not revoked. It is a [cli.Verdict] if a safeguard refused.
	Err error
}

// Revoke revokes each certificate at the authority that signed it, and goes on
// after a failure. It must follow [Theft.Declare]: an intermediate that is revoked
// first might move to a next key that was stolen with it.
func (t *Theft) Revoke(ctx context.Context, c client.Client, dryRun bool) []Revocation {
	var all []Revocation
	for _, key := range t.keys {
		issuer, ok := hierarchy.ParseIssuer(t.object.GetNamespace(), key.Issuer)
		if ok && key.Certificate != nil {
			all = append(all, t.revoke(ctx, c, key, issuer, dryRun))
		}
	}
	return all
}

func (t *Theft) revoke(ctx context.Context, c client.Client, key signing.HeldKey, issuer types.NamespacedName, dryRun bool) Revocation {
	o := t.object
	reason := revocation.CACompromise
	if o.Request != nil {
		reason = revocation.KeyCompromise
	}
	target, err := revoke.NewTarget(ctx, c, o.ID.Name, o.SecretName.Name, key.Certificate, issuer)
	if err == nil {
		issuer = target.Authority() // It may have been renamed.
	}
	serial := key.Certificate.SerialNumber
	entry := revoke.Entry(serial, reason)
	heading := "# To add to spec.revoke of CertificateAuthority " + issuer.String()
	r := Revocation{Summary: fmt.Sprintf("serial %s (%s) at authority %s", cert.FormatSerial(serial), reason, issuer)}
	unchecked := []string{heading, fmt.Sprintf("# Not checked: first make sure that this serial was issued to %s.", o), "- " + entry}

	if err != nil {
		if _, refused := errors.AsType[cli.Verdict](err); !refused {
			r.YAML = unchecked
		}
		r.Err = err
		return r
	}
	if !target.IsOwn(t.secrets...) {
		if len(t.secrets) == 0 {
			r.YAML = unchecked
		}
		r.Err = cli.Verdict(fmt.Sprintf("namespace %s is not seen to hold this certificate's key, so it may be someone else's\n%s\n"+
			"if it is the one you mean, add %s to that authority's spec.revoke", o.GetNamespace(), strings.TrimSpace(target.String()), entry))
		return r
	}

	r.YAML = []string{heading, "- " + entry}
	r.Warnings = target.Warnings()
	if dryRun {
		r.Err = target.Check(serial, reason)
		return r
	}
	_, r.Err = target.Revoke(ctx, c, serial, reason)
	return r
}
