package pkcs11

import (
	"errors"
	"reflect"
	"strings"
	"testing"
)

func TestParseURI(t *testing.T) {
	type attributes = map[string]string
	for uri, want := range map[string]locator{
		"pkcs11:token=acme;object=root":                   {token: attributes{"token": "acme"}, object: "root"},
		"PKCS11:Token=My%20CA%3B1;id=%01%ff;type=private": {token: attributes{"token": "My CA;1"}, id: "\x01\xff"},
		"pkcs11:object=a+b;slot-id=007;\n":                {token: attributes{"slot-id": "7"}, object: "a+b"},
		"pkcs11:model=m;manufacturer=f;serial=s;object=o": {token: attributes{"model": "m", "manufacturer": "f", "serial": "s"}, object: "o"},
	} {
		if got, err := parseURI(uri); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, %v; want %+v", uri, got, err, want)
		}
	}
}

func TestBadURIsAreInvalidAndNeverQuoted(t *testing.T) {
	for uri, want := range map[string]string{
		"s3cret":                                   `start with "pkcs11:"`,
		"pkcs11:token=s3cret":                      "names no key",
		"pkcs11:object=a?pin-value=s3cret":         "has pin-value",
		"pkcs11:object=a;PIN-Value=s3cret":         "has pin-value",
		"pkcs11:object=a?%70in%2Dvalue=s3cret":     "has pin-value",
		"pkcs11:object=a%3Fpin-value%3Ds3cret%":    "has pin-value",
		"pkcs11:object=a?pin-source=file:s3cret":   "has pin-source",
		"pkcs11:object=a?module%2dpath=/s3cret.so": "has module-path",
		"pkcs11:object=a?module-name=s3cret":       "has module-name",
		"pkcs11:object=a?pin=s3cret":               `after "?"`,
		"pkcs11:object=a;pin=s3cret":               `"pin" is not supported`,
		"pkcs11:object=a;s3cret":                   "attribute 2",
		"pkcs11:object=a;object=s3cret":            "twice",
		"pkcs11:object=s3cret%zz":                  "two hex digits",
		"pkcs11:object=a;slot-id=s3cret":           "decimal",
		"pkcs11:object=a;type=s3cret":              "private",
	} {
		_, err := New("module.so").Key(uri, []byte("s3cret"))
		if !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q: got %v, want ErrInvalid with %q and no value", uri, err, want)
		}
	}
}

func FuzzParseURI(f *testing.F) {
	f.Add("pkcs11:token=a%20b;id=%01;slot-id=1;type=private", "?")
	f.Add("pkcs11:object=root", ";")
	f.Fuzz(func(t *testing.T, uri, separator string) {
		if l, err := parseURI(uri); err == nil && l.object == "" && l.id == "" {
			t.Errorf("%q names no key, and was accepted", uri)
		}
		if _, err := parseURI(uri + separator + "pin-value=1"); err == nil {
			t.Errorf("%q was accepted with a PIN after it", uri)
		}
	})
}
