package rotate

import (
	"context"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"certwright.io/certwright/internal/hierarchy"
	"certwright.io/certwright/pkg/cert"
)

const stillAccepted = "Verifiers that check no revocation go on accepting the stolen key until "

// Advice says what follows a theft, and what is left for people to do.
func (t *Theft) Advice(ctx context.Context, c client.Reader) []string {
	lines := t.object.replacement()
	if t.object.request != nil {
		return append(lines, stillAccepted+"its certificate ends.")
	}
	for _, key := range t.keys {
		if key.Certificate == nil || cert.IsRoot(key.Certificate) {
			continue
		}
		var advice []string
		if issuer, ok := hierarchy.ParseIssuer(t.object.name().Namespace, key.Issuer); ok {
			advice = replaceRoot(ctx, c, issuer)
		} else {
			lines = append(lines, fmt.Sprintf("Its own issuer, %s, must revoke serial %s: no authority here can.", key.Certificate.Issuer, cert.FormatSerial(key.Certificate.SerialNumber)))
			advice = []string{stillAccepted + "the root is replaced, which is up to that issuer."}
		}
		// Several keys are most often under one root.
		if !slices.Contains(lines, advice[len(advice)-1]) {
			lines = append(lines, advice...)
		}
	}
	return lines
}

// replacement says where the next key comes from.
func (o *Object) replacement() []string {
	var lines []string
	switch {
	case o.keySupply() != "":
		lines = append(lines, "You must supply the next key: "+o.keySupply()+".")
	case o.ownKeyField() != "":
		lines = append(lines, "You must supply the next key, in "+o.ownKeyField()+".")
	case o.isKeyLost():
	case o.issuerRef != nil:
		lines = append(lines, "The operator replaces the key at once, if its issuer can sign. Close the leak: the new one goes to the same Secret.")
	default:
		lines = append(lines, "The operator replaces the key at once. Close the leak: the new one goes to the same Secret.")
	}
	if o.isKeyLost() {
		lines = append(lines, "It reports KeyLost. Do not restore a stolen key; if it goes on reporting that, ask for a new one with", "  "+o.annotateCommand())
	}
	if o.authority != nil && o.authority.Spec.External != nil {
		lines = append(lines, signCSR)
	}
	return lines
}

// replaceRoot says how to replace the root at or above an authority.
func replaceRoot(ctx context.Context, c client.Reader, issuer types.NamespacedName) []string {
	const command = "  certwright rotate --compromised --kind cwca "
	var visited []types.NamespacedName
	for name := issuer; !slices.Contains(visited, name); {
		visited = append(visited, name)
		o, err := authorityKind.get(ctx, c, name)
		if err != nil {
			break
		}
		if above, ok := hierarchy.ParseIssuer(name.Namespace, o.certificate.Issuer); ok {
			name = above
			continue
		}
		if top, err := cert.Parse([]byte(o.certificate.Certificate)); err == nil && !cert.IsRoot(top) {
			return []string{fmt.Sprintf("%sthe root is replaced, which is up to whoever signed %s.", stillAccepted, name)}
		}
		return []string{stillAccepted + "the root is replaced:", command + name.String()}
	}
	return []string{fmt.Sprintf("%sthe root is replaced. It is %s or above it, and cannot be read:", stillAccepted, issuer), command + "NAMESPACE/ROOT"}
}
