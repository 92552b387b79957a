package rotate

import (
	"context"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/cli"
	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/pkg/cert"
)

const stillAccepted = "Verifiers that check no revocation go on accepting the stolen key until "

// Advice says what follows a theft, and what is left for people to do.
func (t *Theft) Advice(ctx context.Context, c client.Reader) []string {
	lines := t.object.replacement()
	if t.object.Request != nil {
		return append(lines, stillAccepted+"its certificate ends.")
	}
	for _, key := range t.keys {
		if key.Certificate == nil || cert.IsRoot(key.Certificate) {
			continue
		}
		var advice []string
		if issuer, ok := hierarchy.ParseIssuer(t.object.GetNamespace(), key.Issuer); ok {
			advice = replaceRoot(ctx, c, issuer)
		} else {
			lines = append(lines, fmt.Sprintf("Its own issuer, %s, must revoke serial %s: no authority here can.", key.Certificate.Issuer, cert.FormatSerial(key.Certificate.SerialNumber)))
			advice = []string{stillAccepted + "the root is replaced, which is up to that issuer."}
		}
		// Several keys are usually under one root, and its advice is given once.
		if !slices.Contains(lines, advice[len(advice)-1]) {
			lines = append(lines, advice...)
		}
	}
	return lines
}

// replacement says where the next key comes from.
func (o Object) replacement() []string {
	var lines []string
	switch {
	case o.keySupply() != "":
		lines = append(lines, "You must supply the next key: "+o.keySupply()+".")
	case o.ownKeyField() != "":
		lines = append(lines, "You must supply the next key, in "+o.ownKeyField()+".")
	case o.isKeyLost():
	case o.IssuerRef != nil:
		lines = append(lines, "The operator replaces the key at once, if its issuer can sign. Close the leak: the new one goes to the same Secret.")
	default:
		lines = append(lines, "The operator replaces the key at once. Close the leak: the new one goes to the same Secret.")
	}
	if o.isKeyLost() {
		lines = append(lines, "It reports KeyLost. Do not restore a stolen key; if it goes on reporting that, ask for a new one with", "  "+o.annotateCommand())
	}
	if o.Authority != nil && o.Authority.Spec.External != nil {
		lines = append(lines, signCSR)
	}
	return lines
}

// replaceRoot says how to replace the root at or above an authority.
func replaceRoot(ctx context.Context, c client.Reader, issuer types.NamespacedName) []string {
	const command = "  certwright rotate --compromised --kind cwca "
	var top Object
	hierarchy.Walk([]types.NamespacedName{issuer}, func(name types.NamespacedName) []types.NamespacedName {
		authority, err := cli.Get(ctx, c, hierarchy.AuthorityID(name))
		if above, ok := hierarchy.ParseIssuer(name.Namespace, authority.Certificate.Issuer); ok {
			return []types.NamespacedName{above}
		}
		if err == nil {
			top = Object{authority}
		}
		return nil
	})
	switch {
	case top.Resource == nil:
		return []string{fmt.Sprintf("%sthe root is replaced. It is %s or above it, and cannot be read:", stillAccepted, issuer), command + "NAMESPACE/ROOT"}
	case top.isIntermediate():
		return []string{fmt.Sprintf("%sthe root is replaced, which is up to whoever signed %s.", stillAccepted, top.ID.Name)}
	}
	return []string{stillAccepted + "the root is replaced:", command + top.ID.Name.String()}
}
