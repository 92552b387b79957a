package describe

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"strconv"
)

// A decoder puts one extension into words. If the extension holds anything that the
// decoder has no words for, the result is partial, and the whole value is shown as DER.
type decoder struct {
	values    []string
	isPartial bool
}

func (d *decoder) add(value string) { d.values = append(d.values, value) }

func (d *decoder) expect(holds bool) { d.isPartial = d.isPartial || !holds }

// read decodes der. encoding/asn1 skips the fields that T lacks, so read encodes
// the result again to see that nothing was left out. If something was, it returns zero.
func read[T any](d *decoder, der []byte) (zero T) {
	value, ok := unmarshal[T](der)
	if again, err := asn1.Marshal(value); ok && err == nil && bytes.Equal(again, der) {
		return value
	}
	d.isPartial = true
	return zero
}

// oid returns an OID in dotted form. Its numbers may be too large for encoding/asn1.
func (d *decoder) oid(value asn1.RawValue) string {
	var id x509.OID
	d.expect(id.UnmarshalBinary(value.Bytes) == nil)
	return id.String()
}

// bits adds the name of each bit that is set.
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

// maxDepth is how deep a policy's notice nests its numbers.
const maxDepth = 3

// texts adds every string and number in a value.
func (d *decoder) texts(prefix string, value asn1.RawValue, depth int) {
	const tagVisibleString = 26
	switch {
	case value.IsCompound && depth > 0:
		for _, member := range read[[]asn1.RawValue](d, value.FullBytes) {
			d.texts(prefix, member, depth-1)
		}
	case value.Tag == asn1.TagInteger:
		d.add(prefix + strconv.Itoa(read[int](d, value.FullBytes)))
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
