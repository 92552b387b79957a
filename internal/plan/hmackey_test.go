package plan_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/encoding/keyset"
)

func (c *cluster) accepts(k *v1.HMACKey, secret string) bool {
	return slices.ContainsFunc(must(keyset.Parse(c.secret(k).Data[keyset.SetFile])), func(k keyset.Key) bool { return string(k.Secret) == secret })
}

func TestHMACKeyShapes(t *testing.T) {
	for size, spec := range map[int]v1.HMACKeySpec{
		64: {}, 128: {Hash: "sha512"}, 44: {Encoding: "Base64"}, 43: {Encoding: "Base64URL"}, 16: {Encoding: "Raw", Length: 16},
	} {
		c := newCluster(t)
		k := add(c, "key", &v1.HMACKey{Spec: spec})
		c.settle()
		equal(c, "the key's size", len(c.data(k, keyset.KeyFile)), size)
		k.Spec.Length = 99
		c.untouched(k, v1.ReasonIssued)
		c.check(warned(k.Status.Warnings, "from the next key"), "the warnings are %q", k.Status.Warnings)
	}
}

func TestHMACSchedule(t *testing.T) {
	c := newCluster(t)
	k := c.hmacKey("key")
	k.Spec.Rotation.Every = "1d"
	c.settle()
	first := c.data(k, keyset.KeyFile)
	for _, step := range []struct {
		after           time.Duration
		phase           v1.Phase
		signs, accepted bool
	}{
		{day - 1, "", true, true}, {1, v1.Publishing, true, true}, {propagation - 1, v1.Publishing, true, true},
		{1, v1.Retiring, false, true}, {overlap - 1, v1.Retiring, false, true}, {1, "", false, false},
	} {
		c.pass(step.after)
		equal(c, "the phase", phase(k.Status.Rotation), step.phase)
		equal(c, "the first key's signing", c.data(k, keyset.KeyFile) == first, step.signs)
		equal(c, "its being accepted", c.accepts(k, first), step.accepted)
	}
}

func TestHMACImportIsReadOnce(t *testing.T) {
	c := newCluster(t)
	k := c.hmacKey("key")
	k.Spec.Import = &v1.HMACImport{SecretName: "old"}
	c.untouched(k, v1.ReasonSourceNotFound)
	c.put("old", "key", "")
	c.untouched(k, v1.ReasonInvalidImport)
	c.put("old", "key", password+"\n")
	c.settle()
	c.put("old", "key", "changed")
	c.untouched(k, v1.ReasonIssued)
	c.check(c.data(k, keyset.KeyFile) == password+"\n" && warned(k.Status.Warnings, "newline"), "the key was altered, or its newline not reported")
}

func TestHMACAdoption(t *testing.T) {
	for _, id := range []string{"", "2024", "\xff\n"} {
		c := newCluster(t)
		k := c.hmacKey("key")
		c.put("key", keyset.KeyFile, password, keyset.IDFile, id)
		c.untouched(k, v1.ReasonSecretConflict)
		setRotate(k, "while it waited")
		c.handOver(k, v1.KindHMACKey)
		c.pass(day)
		c.expect(k, v1.ReasonIssued)
		equal(c, "the key", c.data(k, keyset.KeyFile), password)
		equal(c, "the ID's being kept", k.Status.KeyID == id, id == "2024")
	}
}

func TestEditedHMACSecret(t *testing.T) {
	noState := annotate(stateAnnotation, "")
	for name, test := range map[string]struct {
		edit edit
		lost bool
	}{
		"key removed":            {drop(keyset.KeyFile), false},
		"key and state removed":  {both(drop(keyset.KeyFile), noState), false},
		"key.id garbled":         {set(keyset.IDFile, "garbage"), false},
		"keys.json garbled":      {set(keyset.SetFile, "garbage"), false},
		"state removed":          {noState, false},
		"key swapped":            {set(keyset.KeyFile, password), true},
		"key and keys.json gone": {both(drop(keyset.KeyFile), drop(keyset.SetFile)), true},
		"only keys.json left":    {both(drop(keyset.KeyFile), drop(keyset.IDFile), noState), true},
	} {
		for _, restored := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s/restored=%t", name, restored), func(t *testing.T) {
				c := newCluster(t)
				k := c.hmacKey("key")
				c.settle()
				setRotate(k, "1")
				c.settle()
				key, id := c.data(k, keyset.KeyFile), k.Status.KeyID
				c.edit(k, test.edit)
				if restored {
					c.restore()
				}
				if !test.lost {
					c.expect(k, v1.ReasonIssued)
					c.check(c.data(k, keyset.KeyFile) == key && c.data(k, keyset.IDFile) == id && c.accepts(k, key), "the key changed")
					equal(c, "the phase", phase(k.Status.Rotation), v1.Publishing)
					return
				}
				c.untouched(k, v1.ReasonKeyLost)
				found, inSet := c.data(k, keyset.KeyFile), c.data(k, keyset.SetFile) != ""
				setRotate(k, "2")
				c.reconcile(k, statusNotWritten)
				c.untouched(k, v1.ReasonIssued)
				c.check(k.Status.KeyID != id && c.accepts(k, key) == inSet && c.accepts(k, found) == (found != ""), "a key that peers may use is not accepted")
			})
		}
	}
}

func TestDeletedHMACSecret(t *testing.T) {
	c := newCluster(t)
	k := c.hmacKey("key")
	k.Spec.Rotation.Every = "1d"
	c.settle()
	backup := c.secret(k)
	clear(c.secrets)
	c.pass(2 * day)
	c.check(c.secret(k) == nil, "the schedule replaced a lost key")
	c.expect(k, v1.ReasonKeyLost)
	c.secrets[secretOf(k)] = backup
	c.edit(k, func(s *corev1.Secret) { s.Annotations = nil })
	c.expect(k, v1.ReasonIssued)
	equal(c, "the key", c.data(k, keyset.KeyFile), string(backup.Data[keyset.KeyFile]))
}
