//go:build pkcs11 && cgo

package pkcs11

import "testing"

func TestOnlyTheNamedTokenGetsThePIN(t *testing.T) {
	for name, c := range map[string]struct {
		token string
		bays  []bay
	}{
		"one serial":               {"token=b", []bay{{theirs, "a", "1"}, {ours, "b", "1"}}},
		"one label":                {"token=a;serial=2", []bay{{theirs, "a", "1"}, {ours, "a", "2"}}},
		"one label and one serial": {"token=a;slot-id=1", []bay{{theirs, "a", "1"}, {ours, "a", "1"}}},
		"every attribute":          {"token=b;serial=1;slot-id=1;model=SoftHSM%20v2;manufacturer=SoftHSM%20project", []bay{{theirs, "a", "1"}, {ours, "b", "1"}}},
		"no serials":               {"token=b", []bay{{theirs, "a", ""}, {ours, "b", ""}}},
		"a broken slot first":      {"token=b", []bay{{broken, "a", "1"}, {ours, "b", "2"}}},
		"broken, and no serial":    {"token=b", []bay{{broken, "a", ""}, {ours, "b", ""}}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRack(t, c.bays...)
			r.expectOurKey(c.token)
			r.expectOurKey(c.token)
			r.expectLogins(ours)
		})
	}
}

func TestNoPINIsSentUnlessOneTokenMatches(t *testing.T) {
	r := newRack(t, bay{theirs, "a", "1"}, bay{ours, "a", "1"}, bay{broken, "b", "2"})
	r.expectRefusal("token=a;serial=1", pin, `slot-id=0 token="a" serial="1", slot-id=1 token="a" serial="1"`)
	r.expectRefusal("token=b", pin, "slot-id=2 cannot be read (pkcs11: 0x30: CKR_DEVICE_ERROR)")
	r.expectLogins()
}

func TestSlotsNumberedAnewJustBeforeTheLogin(t *testing.T) {
	r := newRack(t, bay{theirs, "a", ""}, bay{ours, "b", ""})
	r.write("next", []bay{{ours, "b", ""}, {theirs, "a", ""}})
	r.expectOurKey("token=b")
	r.expectLogins(ours)
}

func TestSlotsNumberedAnewWhileLoaded(t *testing.T) {
	r := newRack(t, bay{theirs, "a", ""}, bay{ours, "b", ""})
	mustOpen(t, r.Module, "pkcs11:token=a;object=root")
	r.write("slots", []bay{{ours, "b", ""}, {theirs, "a", ""}})
	r.expectOurKey("token=b")
	r.expectLogins(theirs, ours)
}

func TestASecondMatchThatArrivesBeforeTheLoginStopsIt(t *testing.T) {
	r := newRack(t, bay{theirs, "a", "1"})
	r.write("next", []bay{{theirs, "a", "1"}, {ours, "a", "2"}})
	r.expectRefusal("token=a", pin, "2 tokens match")
	r.expectLogins()
}

func TestARejectedPINFollowsItsTokenToAnotherSlot(t *testing.T) {
	r := newRack(t, bay{theirs, "a", ""}, bay{ours, "b", ""})
	r.expectRefusal("token=b", []byte("guess"), "rejected the PIN")
	r.write("slots", []bay{{ours, "b", ""}, {theirs, "a", ""}})
	r.expectRefusal("token=b;slot-id=0", []byte("guess"), "rejected the PIN")
	r.expectLogins(ours)
}

// What one token rejects may be the right PIN of another that looks the same.
func TestTwinsRejectAPINEachForItself(t *testing.T) {
	r := newRack(t, bay{theirs, "a", ""}, bay{ours, "a", ""})
	for range 2 {
		r.expectRefusal("slot-id=0", []byte("guess"), "rejected the PIN")
		r.expectRefusal("slot-id=1", []byte("guess"), "rejected the PIN")
	}
	r.expectLogins(theirs, ours)
}

func TestAnEmptyValueMatchesOnlyAnEmptyOne(t *testing.T) {
	r := newRack(t, bay{theirs, "a", "1"})
	r.expectRefusal("token=a;serial=", pin, "no token matches")
	r.expectRefusal("token=", pin, "no token matches")
	r.write("slots", []bay{{theirs, "a", "1"}, {ours, "a", ""}})
	r.expectOurKey("token=a;serial=")
	r.expectLogins(ours)
}
