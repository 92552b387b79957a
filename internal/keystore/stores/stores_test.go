package stores_test

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/keystore"
	"certwright.io/certwright/internal/keystore/stores"
)

// A field that is added to v1.AuthorityKey fails this test until its store is listed.
func TestEveryFieldOfThePrivateKeyHasAStoreAndIsStored(t *testing.T) {
	for field := range reflect.TypeFor[v1.AuthorityKey]().Fields() {
		if field.Type.Kind() != reflect.Pointer {
			continue
		}
		var spec v1.AuthorityKey
		reflect.ValueOf(&spec).Elem().FieldByIndex(field.Index).Set(reflect.New(field.Type.Elem()))
		location := keystore.LocationOf(&spec)

		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if got := stores.All(stores.Options{}).Describe(location); got.Field != "spec.privateKey."+name || got.NewKey == "" {
			t.Errorf("%s is described as %+v", name, got)
		}
		var loaded keystore.Location
		data, err := json.Marshal(location)
		if err := errors.Join(err, json.Unmarshal(data, &loaded)); err != nil || !reflect.DeepEqual(loaded, location) {
			t.Errorf("%s is stored as %s, and read as %+v: %v", name, data, loaded, err)
		}
	}
}
