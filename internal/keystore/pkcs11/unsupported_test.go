//go:build !pkcs11 || !cgo

package pkcs11

import (
	"errors"
	"strings"
	"testing"
)

func TestStaticBuildSaysHowToGetTheOther(t *testing.T) {
	_, err := New("module.so").Key("pkcs11:object=root", []byte("1234"))
	if !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), "make build-pkcs11") {
		t.Errorf("got %v", err)
	}
}
