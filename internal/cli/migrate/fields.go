package migrate

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/duration"
)

// keyAlgorithm returns "" for a key size that Certwright can adopt, but cannot generate.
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
		c.entry.lose("spec.privateKey.size: there is no RSA-%d, so the next key is ECDSA-P256; after adoption, set privateKey.algorithm to choose another", key.Size)
		return "", nil
	}
	return "", fmt.Errorf("spec.privateKey.algorithm: %q is not RSA, ECDSA or Ed25519", key.Algorithm)
}

// hashOf returns the hash that cert-manager uses with a signing key. It returns "" if
// Certwright chooses the same hash.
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
	life, err := time.ParseDuration(cmp.Or(c.Spec.Duration, defaultDuration))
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
	// Both cert-manager and Certwright default to a third of the life.
	if lead >= time.Second {
		renewBefore = v1.Duration(duration.Format(lead))
	}
	return v1.Duration(duration.Format(life)), renewBefore, nil
}
