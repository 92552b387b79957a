package migrate

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
)

// scalars are the numbers and flags of a Certificate, which a chart may have quoted.
var scalars = []string{
	"privateKey.size", "renewBeforePercentage", "revisionHistoryLimit",
	"isCA", "encodeUsagesInRequest", "keystores.pkcs12.create", "keystores.jks.create", "nameConstraints.critical",
}

// unquoted returns a copy of an object in which the [scalars] that are text are parsed.
func unquoted(u *unstructured.Unstructured) *unstructured.Unstructured {
	u = u.DeepCopy()
	for _, field := range scalars {
		path := strings.Split("spec."+field, ".")
		parent, key := parentOf(u.Object, path), path[len(path)-1]
		text, _ := parent[key].(string)
		text = strings.ToLower(strings.TrimSpace(text))
		if number, err := strconv.ParseInt(text, 10, 32); err == nil {
			parent[key] = number
		} else if text == "true" || text == "false" {
			parent[key] = text == "true"
		}
	}
	return u
}

// wrongType says which type a field must have. It quotes no value, since that may be a password.
func wrongType(fault *json.UnmarshalTypeError) error {
	wanted := map[reflect.Kind]string{
		reflect.String: "text; put it in quotes", reflect.Int: "a whole number, such as 2048", reflect.Bool: "true or false",
		reflect.Slice: "a list, such as [a, b]",
	}[fault.Type.Kind()]
	if wanted == "" {
		wanted = "a set of fields; check its indentation"
	}
	return fmt.Errorf("%s: it must be %s", fault.Field, wanted)
}
