package migrate

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
)

// keyAlgorithm is empty for a size of key that is adopted, but not generated.
func (c *certificate) keyAlgorithm() (v1.KeyAlgorithm, error) {
	key := c.Spec.PrivateKey
	switch cmp.Or(key.Algorithm, "RSA") {
	case "Ed25519":
		return "Ed25519", nil
	case "ECDSA":
		return v1.KeyAlgorithm(fmt.Sprint("ECDSA-P", cmp.Or(key.Size, 256))), nil
	case "RSA":
		if size := cmp.Or(key.Size, 2048); slices.Contains([]int{2048, 3072, 4096}, size) {
			return v1.KeyAlgorithm(fmt.Sprint("RSA-", size)), nil
		}
		c.entry.note("spec.privateKey.size: there is no RSA-%d, so the next key is ECDSA-P256; after adoption, set privateKey.algorithm to choose another", key.Size)
		return "", nil
	}
	return "", fmt.Errorf("spec.privateKey.algorithm: %q is not RSA, ECDSA or Ed25519", key.Algorithm)
}

// hashOf returns the hash that cert-manager signs with by such a key, where that
// is not Certwright's choice too.
func hashOf(signer v1.KeyAlgorithm) string {
	switch signer {
	case "RSA-3072":
		return "sha384"
	case "RSA-4096":
		return "sha512"
	default:
		return ""
	}
}

func (c *certificate) lifetime() (validity, renewBefore v1.Duration, err error) {
	life, err := time.ParseDuration(cmp.Or(c.Spec.Duration, "2160h"))
	if err != nil || life < time.Second {
		return "", "", fmt.Errorf("spec.duration: %q is not a length of time as cert-manager reads it, such as 2160h", c.Spec.Duration)
	}
	field := "renewBefore"
	lead, err := time.ParseDuration(cmp.Or(c.Spec.RenewBefore, "0"))
	if err != nil {
		return "", "", fmt.Errorf("spec.renewBefore: %q is not a length of time as cert-manager reads it, such as 360h", c.Spec.RenewBefore)
	}
	if lead <= 0 || lead >= life {
		field = "renewBeforePercentage"
		lead = 0
		if percentage := c.Spec.RenewBeforePercentage; percentage > 0 && percentage < 100 {
			lead = life / 100 * time.Duration(percentage)
		}
	}
	if lead > life/2 {
		lead = life / 2
		c.entry.note("spec.%s: nothing is renewed before half of its life has passed, so this becomes %s", field, duration.Format(lead))
	}
	// Left out, it is a third of the life here as there.
	if lead >= time.Second {
		renewBefore = v1.Duration(duration.Format(lead))
	}
	return v1.Duration(duration.Format(life)), renewBefore, nil
}

func (c *certificate) outputs() *v1.Outputs {
	var outputs v1.Outputs
	for i, format := range c.Spec.AdditionalOutputFormats {
		switch format.Type {
		case "CombinedPEM":
			outputs.CombinedPEM = true
		case "DER":
			outputs.DER = true
		default:
			c.entry.note("spec.additionalOutputFormats[%d]: not carried over, since there is no format %q", i, format.Type)
		}
	}
	field := "pkcs12"
	store := c.Spec.Keystores.PKCS12
	if store.Create && store.Profile != "Modern2023" {
		c.entry.note("spec.keystores.pkcs12.profile: the stores will be Modern2023 and not %s; check that their readers take it", cmp.Or(store.Profile, "LegacyRC2"))
	}
	if jks := c.Spec.Keystores.JKS; jks.Create {
		c.entry.note("spec.keystores.jks: keystore.jks and truststore.jks will not be renewed; move their readers to keystore.p12 and truststore.p12")
		if !store.Create {
			field = "jks"
			store = jks
		}
	}
	if store.Create {
		// Without the output, adoption would remove stores that are in use.
		if store.PasswordSecretRef.Name == "" {
			store.PasswordSecretRef = v1.SecretKeyReference{Name: v1.ObjectName(c.Spec.SecretName + "-password"), Key: "password"}
			c.entry.note("spec.keystores.%s.password: put it in Secret %q under the key password; adoption waits for that", field, store.PasswordSecretRef.Name)
		}
		outputs.PKCS12 = &v1.PKCS12Output{PasswordSecretRef: store.PasswordSecretRef}
	}
	if outputs == (v1.Outputs{}) {
		return nil
	}
	return &outputs
}
