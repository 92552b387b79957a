//go:build pkcs11 && cgo

package pkcs11

import (
	"fmt"

	"github.com/miekg/pkcs11"
)

// A session searches and uses one token's objects, under its library's mutex.
type session struct {
	module *pkcs11.Ctx
	handle pkcs11.SessionHandle
	slot   slot
}

func (s session) close() { _ = s.module.CloseSession(s.handle) }

// A query describes keys or certificates. A key's empty ID or label matches any.
type query struct {
	class     uint
	keyType   keyType
	id, label string
}

func (q query) template() []*pkcs11.Attribute {
	template := []*pkcs11.Attribute{pkcs11.NewAttribute(pkcs11.CKA_CLASS, q.class)}
	if q.class == pkcs11.CKO_CERTIFICATE {
		return append(template, pkcs11.NewAttribute(pkcs11.CKA_ID, q.id))
	}
	template = append(template, pkcs11.NewAttribute(pkcs11.CKA_KEY_TYPE, uint(q.keyType)))
	if q.id != "" {
		template = append(template, pkcs11.NewAttribute(pkcs11.CKA_ID, q.id))
	}
	if q.label != "" {
		template = append(template, pkcs11.NewAttribute(pkcs11.CKA_LABEL, q.label))
	}
	return template
}

func (s session) search(q query) ([]pkcs11.ObjectHandle, error) {
	if err := s.module.FindObjectsInit(s.handle, q.template()); err != nil {
		return nil, fmt.Errorf("searching token %q: %w", s.slot.token.label, err)
	}
	defer func() { _ = s.module.FindObjectsFinal(s.handle) }()
	var found []pkcs11.ObjectHandle
	for {
		batch, _, err := s.module.FindObjects(s.handle, 16)
		if err != nil {
			return nil, fmt.Errorf("searching token %q: %w", s.slot.token.label, err)
		}
		if len(batch) == 0 {
			return found, nil
		}
		found = append(found, batch...)
	}
}

// read returns the values of some of an object's attributes, by their type.
func (s session) read(object pkcs11.ObjectHandle, types ...uint) (map[uint][]byte, error) {
	var template []*pkcs11.Attribute
	for _, t := range types {
		template = append(template, pkcs11.NewAttribute(t, nil))
	}
	attributes, err := s.module.GetAttributeValue(s.handle, object, template)
	if err != nil {
		return nil, fmt.Errorf("reading an object of token %q: %w", s.slot.token.label, err)
	}
	values := map[uint][]byte{}
	for _, attribute := range attributes {
		values[attribute.Type] = attribute.Value
	}
	return values, nil
}

func (s session) sign(key pkcs11.ObjectHandle, mechanism *pkcs11.Mechanism, data []byte) ([]byte, error) {
	if err := s.module.SignInit(s.handle, []*pkcs11.Mechanism{mechanism}, key); err != nil {
		return nil, fmt.Errorf("token %q: %w", s.slot.token.label, err)
	}
	signature, err := s.module.Sign(s.handle, data)
	if err != nil {
		return nil, fmt.Errorf("token %q: %w", s.slot.token.label, err)
	}
	return signature, nil
}
