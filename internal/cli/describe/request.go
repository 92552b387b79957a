package describe

import (
	"certwright.io/certwright/internal/encoding/armor"
	"certwright.io/certwright/pkg/csr"
	"certwright.io/certwright/pkg/issuer"
)

const weakHash = "the signature's hash is weak"

func request(der []byte) (Item, error) {
	r, err := csr.ParseUnverified(der)
	if err != nil {
		return Item{}, err
	}
	item := withKey(armor.Request, r.PublicKey())
	item.Version = r.Version()
	item.Subject = r.Subject().String()
	item.SignatureAlgorithm = r.SignatureAlgorithm()
	item.setNames(r.Names())
	item.Extensions = extensions(r.Extensions())
	for _, attribute := range r.Attributes() {
		item.Attributes = append(item.Attributes, attribute.Type.String())
	}
	verified, err := csr.Parse(der)
	if err != nil {
		item.Warnings = []string{"it cannot be issued: " + err.Error()}
	} else if _, err := issuer.FromCSR(verified).Resolve(); err != nil {
		item.warn("it cannot be issued unless the spec gives other names: " + err.Error())
	}
	if r.WeakHash() {
		item.warn(weakHash)
	}
	return item, nil
}
