package describe

import (
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"slices"
)

// A decoder reads one extension. Whatever it meets and has no words for makes it
// partial, and then the whole value is shown as DER.
type decoder struct {
	values    []string
	isPartial bool
}

func (d *decoder) add(value string) { d.values = append(d.values, value) }

func (d *decoder) expect(holds bool) { d.isPartial = d.isPartial || !holds }

func (d *decoder) members(value asn1.RawValue) (members []asn1.RawValue) {
	d.expect(value.IsCompound)
	for rest := value.Bytes; len(rest) > 0 && !d.isPartial; {
		var member asn1.RawValue
		var err error
		rest, err = asn1.Unmarshal(rest, &member)
		d.expect(err == nil)
		members = append(members, member)
	}
	return members
}

// fields returns so many members, whatever the value has.
func (d *decoder) fields(value asn1.RawValue, count int) []asn1.RawValue {
	members := d.members(value)
	d.expect(len(members) == count)
	return slices.Concat(members, make([]asn1.RawValue, count))[:count]
}

// choose returns the text for a value's context-specific tag.
func (d *decoder) choose(value asn1.RawValue, byTag ...string) string {
	d.expect(value.Class == asn1.ClassContextSpecific && value.Tag < len(byTag))
	if d.isPartial {
		return ""
	}
	return byTag[value.Tag]
}

func (d *decoder) oid(value asn1.RawValue) string {
	var id x509.OID
	d.expect(id.UnmarshalBinary(value.Bytes) == nil)
	return id.String()
}

func (d *decoder) bits(prefix string, bits asn1.BitString, names []string) {
	for i := range bits.BitLength {
		switch {
		case bits.At(i) == 0:
		case i < len(names):
			d.add(prefix + names[i])
		default:
			d.expect(false)
		}
	}
}

// maxDepth is that of the numbers in a policy's notice.
const maxDepth = 3

// texts adds every string and number in a value.
func (d *decoder) texts(prefix string, value asn1.RawValue, depth int) {
	const tagVisibleString = 26
	switch {
	case value.IsCompound && depth > 0:
		for _, member := range d.members(value) {
			d.texts(prefix, member, depth-1)
		}
	case value.Tag == asn1.TagInteger:
		number, ok := unmarshal[int](value.FullBytes)
		d.expect(ok)
		d.add(fmt.Sprint(prefix, number))
	case value.Tag == tagVisibleString:
		d.add(prefix + string(value.Bytes))
	default:
		text, ok := unmarshal[string](value.FullBytes)
		d.expect(ok)
		d.add(prefix + text)
	}
}

func unmarshal[T any](der []byte) (value T, ok bool) {
	rest, err := asn1.Unmarshal(der, &value)
	return value, err == nil && len(rest) == 0
}
