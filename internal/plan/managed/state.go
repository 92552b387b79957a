package managed

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// remembered bounds the lists of what an authority or HMAC key once had. They
// are read by those who lag behind, and nobody lags by that many rotations.
const remembered = 32

// LoadState reads [StateAnnotation], and reports whether it could.
func LoadState[State any](d *Draft) (State, bool) {
	return Decode[State]([]byte(d.Annotations[StateAnnotation]))
}

// SaveState writes [StateAnnotation].
func SaveState[State any](d *Draft, state State) {
	metav1.SetMetaDataAnnotation(&d.ObjectMeta, StateAnnotation, string(Encode(state)))
}

// Decode reads only JSON that can be written again: encoding/json takes some
// times, such as one with the offset +24:00, that it then refuses to write.
func Decode[State any](data []byte) (State, bool) {
	var state, zero State
	if err := json.Unmarshal(data, &state); err != nil {
		return zero, false
	}
	if _, err := json.Marshal(state); err != nil {
		return zero, false
	}
	return state, true
}

// Encode is the inverse of [Decode]. It serves for any value of ours that JSON can always hold.
func Encode[State any](state State) []byte {
	encoded, err := json.Marshal(state)
	if err != nil {
		panic(err) // A state holds only what Decode let in, strings, and the present time.
	}
	return encoded
}

// Digest hashes what a certificate is issued from. A change to how any part is
// spelled would reissue every certificate, and rotate every root, on upgrade.
func Digest(parts ...string) string {
	h := sha256.New()
	for _, part := range parts {
		_, _ = fmt.Fprintf(h, "%d:%s", len(part), part)
	}
	return hex.EncodeToString(h.Sum(nil)[:16])
}

// Remember returns a list of the latest values, with one more at its end.
func Remember(list []string, value string) []string {
	list = slices.DeleteFunc(slices.Clone(list), func(v string) bool { return v == value })
	return latest(append(list, value))
}

func latest(list []string) []string {
	if len(list) == 0 {
		return nil
	}
	return list[max(0, len(list)-remembered):]
}

// Union returns the distinct values of some lists, sorted.
func Union(lists ...[]string) []string {
	all := slices.Concat(lists...)
	slices.Sort(all)
	return slices.Compact(all)
}
