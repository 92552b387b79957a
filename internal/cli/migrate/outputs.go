package migrate

import (
	"cmp"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/plan/managed"
)

const storeIsPKCS12 = "PKCS#12 is stored under the JKS name, and Java reads either; check only other readers"

func (m *migration) outputs(c *certificate) *v1.Outputs {
	var outputs v1.Outputs
	for i, format := range c.Spec.AdditionalOutputFormats {
		switch format.Type {
		case "CombinedPEM":
			outputs.CombinedPEM = true
		case "DER":
			outputs.DER = true
		default:
			c.entry.lose("spec.additionalOutputFormats[%d]: not carried over, since there is no format %q", i, format.Type)
		}
	}
	m.addStores(c, &outputs)
	if outputs == (v1.Outputs{}) {
		return nil
	}
	return &outputs
}

func (m *migration) addStores(c *certificate, outputs *v1.Outputs) {
	field, store, jks := "pkcs12", c.Spec.Keystores.PKCS12, c.Spec.Keystores.JKS
	switch {
	case store.Create && store.Profile != "Modern2023":
		c.entry.note("spec.keystores.pkcs12.profile: the stores will be Modern2023 and not %s; check that their readers take it", cmp.Or(store.Profile, "LegacyRC2"))
	case !store.Create && jks.Create:
		field, store = "jks", jks
	case !store.Create:
		return
	}
	outputs.PKCS12 = &v1.PKCS12Output{PasswordSecretRef: store.PasswordSecretRef}

	sharesPassword := jks.PasswordSecretRef == store.PasswordSecretRef && jks.Password == store.Password
	switch {
	case jks.Create && m.Rewrite && sharesPassword:
		outputs.Files = &v1.FileNames{"keystore.jks": managed.KeyStoreKey, "truststore.jks": managed.TrustStoreKey}
		outputs.PKCS12.Alias = cmp.Or(jks.Alias, "certificate")
		c.entry.note("spec.keystores.jks: " + storeIsPKCS12)
	case jks.Create:
		// The JKS files may be in use, so they do not change format unless the user asks.
		c.entry.lose("spec.keystores.jks: keystore.jks and truststore.jks will not be renewed; move their readers to keystore.p12 and truststore.p12, or give those the old names in spec.outputs.files")
	}
	// Without the output, adoption would remove stores that are in use.
	if store.PasswordSecretRef.Name == "" {
		outputs.PKCS12.PasswordSecretRef = v1.SecretKeyReference{Name: v1.ObjectName(c.Spec.SecretName + "-password"), Key: "password"}
		c.entry.lose("spec.keystores.%s.password: put it in Secret %q under the key password; the request waits for that", field, outputs.PKCS12.PasswordSecretRef.Name)
	}
}
