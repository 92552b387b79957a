//go:build pkcs11 && cgo

package pkcs11

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/miekg/pkcs11"
)

// An identity is what a token says of itself.
type identity struct{ label, manufacturer, model, serial string }

// A slot is a token, and where it was when the library was asked. Neither half
// is enough: slots are numbered anew, and tokens share labels and serials.
type slot struct {
	id    uint
	token identity
}

func (s slot) String() string {
	return fmt.Sprintf("slot-id=%d token=%q serial=%q", s.id, s.token.label, s.token.serial)
}

func (s slot) matches(where locator) bool {
	have := map[string]string{
		"token":        s.token.label,
		"manufacturer": s.token.manufacturer,
		"model":        s.token.model,
		"serial":       s.token.serial,
		"slot-id":      strconv.FormatUint(uint64(s.id), 10),
	}
	for name, want := range where.token {
		if have[name] != want {
			return false
		}
	}
	return true
}

// An inventory is what a library had in its slots at one time.
type inventory struct {
	slots []slot
	// unreadable describes the slots whose token did not say what it is.
	unreadable []string
}

func takeInventory(module *pkcs11.Ctx) (inventory, error) {
	ids, err := module.GetSlotList(true)
	if err != nil {
		return inventory{}, fmt.Errorf("listing the library's tokens: %w", err)
	}
	var v inventory
	for _, id := range ids {
		info, err := module.GetTokenInfo(id)
		switch {
		case err != nil: // One broken token must not hide the others.
			v.unreadable = append(v.unreadable, fmt.Sprintf("slot-id=%d cannot be read (%v)", id, err))
		case info.Flags&pkcs11.CKF_TOKEN_INITIALIZED != 0:
			v.slots = append(v.slots, slot{id, identity{info.Label, info.ManufacturerID, info.Model, info.SerialNumber}})
		}
	}
	return v, nil
}

// find returns the one slot that matches the whole of a URI.
func (v inventory) find(where locator) (slot, error) {
	var found []slot
	for _, s := range v.slots {
		if s.matches(where) {
			found = append(found, s)
		}
	}
	switch len(found) {
	case 0:
		present := append([]string{list(v.slots)}, v.unreadable...)
		return slot{}, fmt.Errorf("no token matches the URI; connect it, or name one of those present: %s", strings.Join(present, "; "))
	case 1:
		return found[0], nil
	}
	return slot{}, fmt.Errorf("%d tokens match the URI; add token=, serial= or slot-id= to choose one: %s", len(found), list(found))
}

// hasTwin reports whether only its slot tells a token from another.
func (v inventory) hasTwin(s slot) bool {
	return slices.ContainsFunc(v.slots, func(other slot) bool { return other.token == s.token && other.id != s.id })
}

func list(slots []slot) string {
	if len(slots) == 0 {
		return "none"
	}
	var names []string
	for _, s := range slots {
		names = append(names, s.String())
	}
	return strings.Join(names, ", ")
}
