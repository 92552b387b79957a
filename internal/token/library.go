//go:build pkcs11 && cgo

package token

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"strconv"
	"sync"

	"github.com/ThalesGroup/crypto11"
	"github.com/miekg/pkcs11"
)

// libraries holds one *library for each path. In PKCS#11 a login belongs to the
// process, so two Modules cannot each have their own.
var libraries sync.Map

// A library is a loaded module with its logins. Its mutex is held during every
// call into it, so that it can be unloaded at any time.
type library struct {
	sync.Mutex
	path string
	// slots is nil until the library has been asked for its tokens.
	slots    []slot
	logins   map[slot]login
	rejected map[attempt]bool
}

type slot struct {
	id    uint
	token identity
}

func (s slot) matches(where locator) bool {
	fits := func(want, have string) bool { return want == "" || want == have }
	return fits(where.token.label, s.token.label) &&
		fits(where.token.serial, s.token.serial) &&
		fits(where.token.manufacturer, s.token.manufacturer) &&
		fits(where.token.model, s.token.model) &&
		fits(where.slot, strconv.FormatUint(uint64(s.id), 10))
}

type login struct {
	*crypto11.Context
	pin string
}

type attempt struct {
	token identity
	pin   string
}

func libraryAt(path string) *library {
	l, _ := libraries.LoadOrStore(path, &library{path: path, logins: map[slot]login{}, rejected: map[attempt]bool{}})
	return l.(*library)
}

// unload ends every login. Many libraries notice that a token has come back
// only when they are initialised afresh.
func (l *library) unload() {
	for _, login := range l.logins {
		_ = login.Close()
	}
	clear(l.logins)
	l.slots = nil
}

// scan lists the tokens of an unloaded library. crypto11 would take the first
// that matches on one attribute, where a URI asks for the one that matches all.
func (l *library) scan() error {
	module := pkcs11.New(l.path)
	if module == nil {
		return fmt.Errorf("--pkcs11-module: cannot load %s; name a PKCS#11 library built for this system", l.path)
	}
	defer module.Destroy()
	if err := module.Initialize(); err != nil {
		return fmt.Errorf("starting %s: %w", l.path, err)
	}
	defer func() { _ = module.Finalize() }()
	ids, err := module.GetSlotList(true)
	if err != nil {
		return fmt.Errorf("listing the tokens of %s: %w", l.path, err)
	}
	for _, id := range ids {
		// One broken token must not hide the others.
		if info, err := module.GetTokenInfo(id); err == nil && info.Flags&pkcs11.CKF_TOKEN_INITIALIZED != 0 {
			l.slots = append(l.slots, slot{id, identity{info.Label, info.ManufacturerID, info.Model, info.SerialNumber}})
		}
	}
	return nil
}

func (l *library) find(where locator) (slot, error) {
	if l.slots == nil {
		if err := l.scan(); err != nil {
			return slot{}, err
		}
	}
	var found []slot
	var labels []string
	for _, s := range l.slots {
		labels = append(labels, s.token.label)
		if s.matches(where) {
			found = append(found, s)
		}
	}
	switch len(found) {
	case 0:
		return slot{}, fmt.Errorf("no token matches the URI; connect it, or name one of those present: %q", labels)
	case 1:
		return found[0], nil
	}
	return slot{}, fmt.Errorf("%d tokens match the URI; add token= or serial= to choose one", len(found))
}

var errPINRejected = errors.New("rejected the PIN; correct it. So that the token does not lock, this process will not try the same PIN again")

// logIn returns a login that the token has granted for this very PIN.
func (l *library) logIn(s slot, pin string) (*crypto11.Context, error) {
	if l.rejected[attempt{s.token, pin}] {
		return nil, fmt.Errorf("token %q %w", s.token.label, errPINRejected)
	}
	if held, ok := l.logins[s]; ok {
		if subtle.ConstantTimeCompare([]byte(held.pin), []byte(pin)) == 1 {
			return held.Context, nil
		}
		// A token that is logged in answers "already logged in" to any PIN.
		_ = held.Close()
		delete(l.logins, s)
	}

	config := &crypto11.Config{Path: l.path, Pin: pin, TokenSerial: s.token.serial}
	// Slots may be numbered anew since the scan, so they are the last resort.
	if config.TokenSerial == "" {
		config.SlotNumber = new(int(s.id))
	}
	context, err := crypto11.Configure(config)
	if err == nil {
		l.logins[s] = login{context, pin}
		return context, nil
	}
	// crypto11 leaves a session open when it fails, and an open session would
	// keep a later login alive after its Close.
	l.unload()
	switch code, _ := errors.AsType[pkcs11.Error](err); code {
	case pkcs11.CKR_PIN_INCORRECT, pkcs11.CKR_PIN_INVALID, pkcs11.CKR_PIN_LEN_RANGE:
		l.rejected[attempt{s.token, pin}] = true
		return nil, fmt.Errorf("token %q %w", s.token.label, errPINRejected)
	}
	return nil, fmt.Errorf("logging in to token %q: %w", s.token.label, err)
}
