package manifest

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
)

const (
	authorityHead = "apiVersion: certwright.io/v1\nkind: CertificateAuthority\n"
	root          = authorityHead + "metadata: {name: root}\n"
	secret        = "apiVersion: v1\nkind: Secret\nmetadata: {name: s}\n"
	rootYAML      = root + "spec:\n  subject: /CN=Zürich\n"
	rootJSON      = `{"apiVersion": "certwright.io\/v1", "kind": "CertificateAuthority", "metadata": {"name": "root"}, "spec": {"subject": "/CN=Zürich"}}`
	foreignJSON   = `{"apiVersion": "apps/v1", "kind": "Deployment"}`
)

func TestReadsManifestsHoweverSaved(t *testing.T) {
	for _, text := range []string{
		rootYAML, rootJSON, foreignJSON + rootJSON,
		"# a comment\n---\n---\n" + rootYAML + "...\n--- " + foreignJSON + "\n---\n",
		rootYAML + "---\n\ufeff" + rootYAML + "status: {keyID: exported}\n",
		root + "spec:\n  <<: {subject: CN=merged}\n  subject: /CN=Zürich\n",
		`{"apiVersion": "v1", "kind": "List", "items": [` + foreignJSON + "," + rootJSON + "]}",
	} {
		for _, e := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
			unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		} {
			data, _ := e.NewEncoder().Bytes([]byte(strings.ReplaceAll(text, "\n", "\r\n")))
			var set Set
			if err := set.Read(t.Context(), "f", data, "shop"); err != nil || len(set.Declarations) != 1 {
				t.Fatalf("%v, %q: got %d objects, %v", e, text, len(set.Declarations), err)
			}
			if got := set.Declarations[0].Object().(*v1.CertificateAuthority); got.Spec.Subject != "/CN=Zürich" || got.Namespace != "shop" || got.Status.ObservedGeneration != -1 {
				t.Errorf("%v, %q: got %+v", e, text, got)
			}
		}
	}
}

func TestStringDataOverridesData(t *testing.T) {
	var set Set
	if err := set.Read(t.Context(), "f", []byte(secret+"data: {a: YQ==, b: Yg==}\nstringData: {b: new}"), "default"); err != nil {
		t.Fatal(err)
	}
	if data := set.Secret(types.NamespacedName{Namespace: "default", Name: "s"}).Data; string(data["a"]) != "a" || string(data["b"]) != "new" {
		t.Errorf("got %q", data)
	}
}

func TestALongValueChangesNothingElse(t *testing.T) {
	name := types.NamespacedName{Namespace: "default", Name: "s"}
	for _, value := range []string{"short", strings.Repeat("long", 8<<10)} {
		note := "metadata: {name: s, uid: exported, annotations: {note: " + value + "}}\n"
		text := authorityHead + note + "spec: {subject: CN=a}\n---\n" +
			"apiVersion: v1\nkind: Secret\n" + note + "data: {a: YQ==, none: null}\nstringData: {b: b}\n---\n" +
			"apiVersion: v1\nkind: ConfigMap\n" + note + "data: {a: a}\nbinaryData: {b: Yg==}\n"
		set := Set{SkipOthers: true}
		if err := set.Read(t.Context(), "f", []byte(text+"---\n"+text+"---\n"+foreignJSON), "default"); err != nil || len(set.Declarations) != 1 || set.Others != nil {
			t.Fatalf("got %v, with %d objects and %d others", err, len(set.Declarations), len(set.Others))
		}
		ca, secret, configMap := set.Declarations[0].Object().(*v1.CertificateAuthority), set.Secret(name), set.ConfigMap(name)
		got := fmt.Sprintf("%s %s %s %v %s", ca.Spec.Subject, secret.Type, secret.Data, configMap.Data, configMap.BinaryData)
		if want := "CN=a Opaque map[a:a b:b none:] map[a:a] map[b:b]"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		for _, o := range []Object{ca, secret, configMap} {
			if o.GetAnnotations()["note"] != value || o.GetUID() != "" || Name(o) != Kind(o)+" default/s" {
				t.Errorf("%s has the wrong metadata", Name(o))
			}
			o.GetAnnotations()["note"] = "changed"
		}
		if set.Secret(name).Annotations["note"] != value {
			t.Error("a copy shares its annotations")
		}
	}
}

func TestIsBase64AgreesWithTheDecoderOfSecrets(t *testing.T) {
	for length := 0; length <= 1100; length += 4 {
		for _, end := range []string{"", "YQ==", "YQ==\n", "YQ=\n=", "YQ==YQ==", "YQ======", "YQ=", "YQ", "Y!=="} {
			text := strings.Repeat("A", length) + end
			if _, err := base64.StdEncoding.DecodeString(text); isBase64(text) != (err == nil) {
				t.Errorf("%d letters and %q: want %v", length, end, err)
			}
		}
	}
}

func TestFaultsNameTheirPlaceAndNoSecret(t *testing.T) {
	for text, want := range map[string]string{
		root + "spec:\n\tsubject: CN=a":                              "line 7 is indented with a tab",
		root + "spec:\u00a0{}\nstatus: {}":                           "line 6 has a no-break space",
		"```yaml\n" + root:                                           "line 3 is a Markdown fence",
		"just text":                                                  "apiVersion and kind",
		root + "spec: {subjcet: CN=a}":                               `unknown field "spec.subjcet"`,
		root + "spec: {validity: 90}":                                "spec.validity",
		root + "spec: {validity: 90 days}":                           "like 90d",
		root + "spec: {privateKey: {algorithm: DSA}}":                "spec.privateKey.algorithm: Unsupported value",
		root + "spec: {templates: [{name: a}, {name: a}]}":           "spec.templates[1]: Duplicate",
		root + "spec: {secretName: ../up}":                           "spec.secretName",
		root + "spec: {}\nspec: {}":                                  "line 7",
		root + "spec: {external: {}, issuerRef: {name: a}}":          "at most one of",
		authorityHead:                                                "metadata.name: Required",
		authorityHead + "metadata: {name: ../up}":                    "metadata.name: Invalid",
		authorityHead + "metadata: {name: a, namespace: ..}":         "metadata.namespace: Invalid",
		authorityHead + "metadata: {name: a, lables: {}}":            "metadata.lables",
		authorityHead + "metadata: {name: a, annotations: {a: 1}}":   "in quotes",
		"{apiVersion: certwright.io/v2, kind: CertificateAuthority}": "certwright.io/v1 has",
		secret + "data: {pin: s3cret!}":                              "data[pin]: Invalid value: must be base64",
		secret + "stringData: {pin: 1234}":                           "stringData[pin]: Invalid value: must be text",
		secret + "stringData: {../up: s3cret}":                       "../up",
		secret + "stringData: {pin: *s3cret}":                        "anchor",
		secret + "stringData: {pin: {{s3cret}}}":                     "invalid map key",
		secret + "stringdata: {pin: s3cret}":                         `unknown field "stringdata"`,
		secret + "---\n" + secret + "stringData: {pin: s3cret}":      "declared differently in f: document 2",
		root + `spec: {privateKey: {pkcs11: {uri: "pkcs11:object=a?pin-value=s3cret", pinSecretRef: {name: a, key: a}}}}`: "spec.privateKey.pkcs11.uri",
	} {
		err := new(Set).Read(t.Context(), "f", []byte(foreignJSON+"\n---\n"+text), "default")
		if err == nil || !strings.Contains(err.Error(), "f: document 2") || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	if err := new(Set).Read(t.Context(), "f", []byte(root+"spec: {subject: CN=Z\xfcrich}"), "default"); err == nil || !strings.Contains(err.Error(), "line 4") {
		t.Errorf("Latin-1: got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{rootYAML, rootJSON, secret + "data: {a: YQ==}", "{apiVersion: v1, kind: SecretList, items: [{metadata: {name: a}}]}"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var set Set
		_ = set.Read(t.Context(), "f", data, "default")
		for _, d := range set.declared {
			object := d.Object()
			if name := object.GetName(); name == "" || name[0] == '.' || strings.Contains(name+object.GetNamespace(), "/") {
				t.Errorf("admitted %q", Name(object))
			}
		}
	})
}
