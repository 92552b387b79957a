package rotate

import (
	"cmp"
	"fmt"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/hierarchy"
)

const signCSR = "status.csr will need signing: put the certificate and its chain in spec.external.chain."

// Outlook says which phases follow a routine rotation's start.
func (o Object) Outlook() []string {
	var lines []string
	switch {
	case o.Authority != nil:
		lines = o.authorityOutlook()
	case o.HMACKey != nil:
		propagation, overlap := o.waits()
		lines = []string{
			fmt.Sprintf("Publishing: the next key joins keys.json, and signs after the propagation (%s).", propagation),
			fmt.Sprintf("Retiring: the old key stays in keys.json for the overlap (%s).", overlap),
		}
	case o.ownKeyField() != "":
		lines = []string{fmt.Sprintf("Only the certificate is replaced: the key is the requester's own, in %s.", o.ownKeyField())}
	case o.IsSelfSignedRequest():
		lines = []string{"The key and the certificate are replaced at once or, if it is injected, once every caBundle holds the next. The old one then stays in ca.crt for 24h, unless you delete the Secret."}
	default:
		lines = []string{"The key and the certificate are replaced at once."}
	}
	if o.IsSelfSignedRequest() {
		lines = append(lines, "It is self-signed, so nothing can revoke it: its peers must drop the old certificate, and trust the new one.")
	}
	if why := o.whyNotReady(); why != "" {
		lines = append(lines, "It is not Ready, which may hold the rotation up. "+why)
	}
	return lines
}

func (o Object) authorityOutlook() []string {
	propagation, overlap := o.waits()
	spec := o.Authority.Spec
	var lines []string
	switch {
	case spec.External != nil:
		lines = []string{
			signCSR + " The present key signs until then.",
			fmt.Sprintf("Publishing: if its root is new, that joins ca.crt everywhere, and signs after the propagation (%s).", propagation),
		}
	case spec.IssuerRef == nil:
		lines = []string{fmt.Sprintf("Publishing: the next root joins ca.crt everywhere, and signs after the propagation (%s, unless an authority below it in its namespace sets a longer one).", propagation)}
	case spec.Revocation != nil && spec.Trust != nil:
		lines = []string{fmt.Sprintf("Publishing: the next key's CRL joins the trust copies, and the key signs after the propagation (at most %s).", propagation)}
	}
	return append(lines,
		"Reissuing: the new key signs, and everything below is reissued.",
		fmt.Sprintf("Retiring: the old key stays trusted for the overlap (%s).", overlap))
}

// waits returns the two waits of an authority or an HMAC key, with the API's defaults.
func (o Object) waits() (propagation, overlap v1.Duration) {
	if o.HMACKey != nil {
		set := cmp.Or(o.HMACKey.Spec.Rotation, &v1.HMACRotation{})
		return cmp.Or(set.Propagation, "10m"), cmp.Or(set.Overlap, "24h")
	}
	set := cmp.Or(o.Authority.Spec.Rotation, &v1.AuthorityRotation{})
	return cmp.Or(set.Propagation, "24h"), cmp.Or(set.Overlap, "30d")
}

// IsSelfSignedRequest reports whether the object is a request whose present certificate is
// self-signed, whatever its spec asks for next. Nothing can revoke such a certificate, so a
// routine rotation is all that can be done about its stolen key.
func (o Object) IsSelfSignedRequest() bool {
	return o.Request != nil && o.Certificate.Issuer == hierarchy.SelfSigned
}

// Reloading says what a rotation assumes of workloads.
func (o Object) Reloading(compromised bool) string {
	switch {
	case compromised:
		return "There is no propagation, and no pod is waited for: each may fail until it has restarted or reread its files."
	case o.Request != nil:
		return "Pods that are not restarted must reload before the old certificate ends; a request has no propagation."
	}
	propagation, _ := o.waits()
	if o.Authority != nil {
		return fmt.Sprintf("Pods that are not restarted must reload within the propagation (%s), or a longer one of an authority below it in its namespace.", propagation)
	}
	return fmt.Sprintf("Pods that are not restarted must reload within the propagation (%s).", propagation)
}
