//go:build pkcs11 && cgo

package pkcs11

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/miekg/pkcs11"
)

// libraries holds one *library for each path. In PKCS#11 a login belongs to the
// process, so two Modules cannot each have their own.
var libraries sync.Map

// A library is a module with its logins. Its mutex is held during every call
// into it, so that it can be unloaded at any time.
type library struct {
	sync.Mutex
	path string
	// module is nil while the library is not loaded.
	module *pkcs11.Ctx
	// tokens are those that were present when it was loaded.
	tokens inventory
	logins map[slot]login
	// rejected holds the slots in which each attempt has failed.
	rejected map[attempt][]uint
}

type login struct {
	session session
	pin     string
}

type attempt struct {
	token identity
	pin   string
}

var (
	errPINRejected = errors.New("rejected the PIN; correct it. So that the token does not lock, this process will not try the same PIN again")
	errMoved       = errors.New("changed slots just before the login, so the PIN was not sent; try again")
)

func libraryAt(path string) *library {
	l, _ := libraries.LoadOrStore(path, &library{path: path, logins: map[slot]login{}, rejected: map[attempt][]uint{}})
	return l.(*library)
}

func (l *library) load() error {
	module := pkcs11.New(l.path)
	if module == nil {
		return fmt.Errorf("--pkcs11-module: cannot load %s; name a PKCS#11 library built for this system", l.path)
	}
	if err := module.Initialize(); err != nil {
		module.Destroy()
		return fmt.Errorf("starting %s: %w", l.path, err)
	}
	l.module = module
	tokens, err := takeInventory(module)
	if err != nil {
		l.unload()
		return err
	}
	l.tokens = tokens
	return nil
}

// unload ends every login. Many libraries notice that a token has come back
// only when they are initialised afresh.
func (l *library) unload() {
	if l.module == nil {
		return
	}
	for _, login := range l.logins {
		login.session.close()
	}
	clear(l.logins)
	_ = l.module.Finalize()
	l.module.Destroy()
	l.module = nil
	l.tokens = inventory{}
}

// session returns a session with the token that a URI names, which has granted
// it for this very PIN.
func (l *library) session(where locator, pin string) (session, error) {
	if l.module == nil {
		if err := l.load(); err != nil {
			return session{}, err
		}
	}
	s, err := l.tokens.find(where)
	if err != nil {
		return session{}, err
	}
	if l.hasRejected(s, pin) {
		return session{}, fmt.Errorf("token %q %w", s.token.label, errPINRejected)
	}
	if held, ok := l.logins[s]; ok {
		if subtle.ConstantTimeCompare([]byte(held.pin), []byte(pin)) == 1 {
			return held.session, nil
		}
		// A token that is logged in answers "already logged in" to any PIN.
		held.session.close()
		delete(l.logins, s)
	}

	// Nothing is written, but not every library has read-only sessions.
	handle, err := l.module.OpenSession(s.id, pkcs11.CKF_SERIAL_SESSION|pkcs11.CKF_RW_SESSION)
	if err != nil {
		return session{}, fmt.Errorf("opening token %q: %w", s.token.label, err)
	}
	opened := session{module: l.module, handle: handle, slot: s}
	if err := l.logIn(opened, where, pin); err != nil {
		opened.close()
		return session{}, err
	}
	l.logins[s] = login{opened, pin}
	return opened, nil
}

// hasRejected follows a token from slot to slot, unless it has a twin, whose
// right PIN this may be.
func (l *library) hasRejected(s slot, pin string) bool {
	ids := l.rejected[attempt{s.token, pin}]
	if l.tokens.hasTwin(s) {
		return slices.Contains(ids, s.id)
	}
	return len(ids) > 0
}

// logIn is the only place that sends a PIN. The slot may have changed hands
// since the library was loaded, so the URI is matched again, now that a session
// is open: that stays with its token, and ends if the token is removed.
func (l *library) logIn(opened session, where locator, pin string) error {
	token := opened.slot.token
	tokens, err := takeInventory(l.module)
	if err != nil {
		return err
	}
	named, err := tokens.find(where)
	if err != nil {
		return err
	}
	if named != opened.slot {
		return fmt.Errorf("token %q %w", token.label, errMoved)
	}

	err = l.module.Login(opened.handle, pkcs11.CKU_USER, pin)
	if err == nil {
		return nil
	}
	switch code, _ := errors.AsType[pkcs11.Error](err); code {
	case pkcs11.CKR_USER_ALREADY_LOGGED_IN: // Some libraries share a login between slots or processes.
		return nil
	case pkcs11.CKR_PIN_INCORRECT, pkcs11.CKR_PIN_INVALID, pkcs11.CKR_PIN_LEN_RANGE:
		failed := attempt{token, pin}
		l.rejected[failed] = append(l.rejected[failed], opened.slot.id)
		return fmt.Errorf("token %q %w", token.label, errPINRejected)
	}
	return fmt.Errorf("logging in to token %q: %w", token.label, err)
}
