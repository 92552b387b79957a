package manifest

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"k8s.io/apimachinery/pkg/types"

	v1 "certwright.io/certwright/api/v1"
	"certwright.io/certwright/internal/resource"
)

const (
	authorityHead = "apiVersion: certwright.io/v1\nkind: CertificateAuthority\n"
	root          = authorityHead + "metadata: {name: root}\n"
	secret        = "apiVersion: v1\nkind: Secret\nmetadata: {name: s}\n"
	rootYAML      = root + "spec:\n  subject: /CN=Zürich\n"
	rootJSON      = `{"apiVersion": "certwright.io\/v1", "kind": "CertificateAuthority", "metadata": {"name": "root"}, "spec": {"subject": "/CN=Zürich"}}`
	rootFlow      = "{apiVersion: certwright.io/v1, kind: CertificateAuthority, metadata: {name: root}, spec: {subject: /CN=Zürich}}"
	foreignJSON   = `{"apiVersion": "apps/v1", "kind": "Deployment"}`
)

func TestReadsManifestsHoweverSaved(t *testing.T) {
	for _, text := range []string{
		rootYAML, rootJSON, foreignJSON + rootJSON,
		"# a comment\n---\n---\n" + rootYAML + "...\n--- " + foreignJSON + "\n---\n",
		"--- " + foreignJSON + "\n--- " + rootFlow + "\n--- " + foreignJSON, "---# a comment\n" + foreignJSON + "\n--- " + rootFlow,
		strings.ReplaceAll(foreignJSON+"\n---\n"+rootYAML, "\n", "\r"),
		rootYAML + "---\n\ufeff" + rootYAML + "status: {keyID: exported}\n",
		rootYAML + "\ufeff---\n" + foreignJSON,
		root + "spec:\n  <<: {subject: CN=merged}\n  subject: /CN=Zürich\n",
		`{"apiVersion": "v1", "kind": "List", "items": [` + foreignJSON + "," + rootJSON + "]}",
	} {
		for _, e := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
			unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		} {
			data, _ := e.NewEncoder().Bytes([]byte(strings.ReplaceAll(text, "\n", "\r\n")))
			var set Set
			if err := set.Read(t.Context(), "f", data, "shop"); err != nil || len(set.Declarations) != 1 {
				t.Fatalf("%v, %q: got %d objects, %v", e, text, len(set.Declarations), err)
			}
			if got := set.Declarations[0].Object.(*v1.CertificateAuthority); got.Spec.Subject != "/CN=Zürich" || got.Namespace != "shop" || got.Status.ObservedGeneration != -1 {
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

func TestObjectsAreCopiesOfWhatAnAPIServerWouldStore(t *testing.T) {
	name := types.NamespacedName{Namespace: "default", Name: "s"}
	for _, value := range []string{"short", strings.Repeat("long", 8<<10)} {
		note := "metadata: {name: s, uid: exported, annotations: {note: " + value + "}}\n"
		text := authorityHead + note + "spec: {subject: CN=a}\n---\n" +
			"apiVersion: v1\nkind: Secret\n" + note + "data: {a: YQ==, none: null}\nstringData: {b: b}\n---\n" +
			"apiVersion: v1\nkind: ConfigMap\n" + note + "data: {a: a}\nbinaryData: {b: Yg==}\n"
		set := Set{}
		if err := set.Read(t.Context(), "f", []byte(text+"---\n"+text+"---\n"+foreignJSON), "default"); err != nil || len(set.Declarations) != 1 || len(set.Others) != 1 {
			t.Fatalf("got %v, with %d objects and %d others", err, len(set.Declarations), len(set.Others))
		}
		ca, secret, configMap := set.Declarations[0].Object.(*v1.CertificateAuthority), set.Secret(name), set.ConfigMap(name)
		got := fmt.Sprintf("%s %s %s %v %s", ca.Spec.Subject, secret.Type, secret.Data, configMap.Data, configMap.BinaryData)
		if want := "CN=a Opaque map[a:a b:b none:] map[a:a] map[b:b]"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		for _, o := range []resource.Object{ca, secret, configMap} {
			if o.GetAnnotations()["note"] != value || o.GetUID() != "" || o.GetNamespace() != "default" {
				t.Errorf("the %T has the wrong metadata", o)
			}
		}
	}
}

func TestFaultsNameTheirPlaceAndNoSecret(t *testing.T) {
	for text, want := range map[string]string{
		root + "spec:\n\tsubject: CN=a":                              "line 7 is indented with a tab",
		root + "spec:\u00a0{}\nstatus: {}":                           "line 6 has a no-break space",
		"```yaml\n" + root:                                           "line 3 is a Markdown fence",
		root + "spec:\n  a: 1\n  b: {}\n c: 2":                       "line 8: did not find expected key",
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
		secret + "stringData: {pin: !!int s3cret}":                   "a wrong !!tag",
		secret + "stringData: {~: s3cret}":                           "a key that is null",
		secret + "stringData: &a {pin: s3cret, b: *a}":               "aliases that repeat themselves",
		secret + "stringData: s3cret":                                "stringData",
		secret + "stringData: {<<: {a: b}, pin: a, pin: s3cret}":     `line 6: key "pin" is already set`,
		secret + "...\n" + secret + "stringData: {pin: s3cret}":      "document start",
		secret + "stringdata: {pin: s3cret}":                         `unknown field "stringdata"`,
		secret + "---\n" + secret + "stringData: {pin: s3cret}":      "declared differently in f: document 2",
		root + `spec: {privateKey: {pkcs11: {uri: "pkcs11:object=a?pin-value=s3cret", pinSecretRef: {name: a, key: a}}}}`: "spec.privateKey.pkcs11.uri",
	} {
		err := new(Set).Read(t.Context(), "f", []byte(foreignJSON+"\n---\n"+text), "default")
		if err == nil || !strings.Contains(err.Error(), "f: document 2") || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestFaultsOfAWholeFile(t *testing.T) {
	for text, want := range map[string]string{
		root + "spec: {subject: CN=Z\xfcrich}":              "f: line 4 is not UTF-8",
		"\ufeff" + strings.Repeat("\n", 5000) + "\"Z\xfc\"": "f: line 5001 is not UTF-8",
		"%YAML 1.1\n---\n" + root:                           "line 1 is a YAML directive",
		foreignJSON + "\u2028---\n" + root:                  "follows an unusual line break",
		"a\x00:\x00 \x00b\x00":                              "line 1 has a zero byte",
		`{"kind": "Secret", "kind": "s3cret"}`:              `f: document 1: duplicate field "kind"`,
		foreignJSON + "\n" + `{"kind": "s3cret`:             "f: document 1: yaml: ",
		root + "---\n" + secret + "-----s3cret":             "from line 5 on, a line starts with ---",
		"# a\n---\n# b\n--- # c\n" + secret + "a: 1\na: 2":  "f: document 2: line 9: ",
	} {
		err := new(Set).Read(t.Context(), "f", []byte(text), "default")
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestALastLineWithoutALineBreakIsRead(t *testing.T) {
	value := strings.Repeat("a", 4096-len("stringData: {a: }"))
	var set Set
	if err := set.Read(t.Context(), "f", []byte(secret+"stringData: {a: "+value+"}"), "default"); err != nil {
		t.Fatal(err)
	}
	if got := set.Secret(types.NamespacedName{Namespace: "default", Name: "s"}).Data["a"]; string(got) != value {
		t.Errorf("got %d bytes, want %d", len(got), len(value))
	}
}

func TestAliasesAreLimitedInEachFile(t *testing.T) {
	aliased := func(length, aliases int) string {
		return "---\napiVersion: v1\nkind: Pod\na: &a " + strings.Repeat("a", length) + "\nb: [" + strings.Repeat("*a, ", aliases) + "]\n"
	}
	nested := "a0: &a0 [a, a]\n"
	for i := range 100 {
		nested += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	if err := new(Set).Read(t.Context(), "f", []byte(aliased(1000, 3000)), "default"); err != nil {
		t.Errorf("within the limit: %v", err)
	}
	for name, text := range map[string]string{
		"a large anchor": aliased(900<<10, 3000),
		"nested anchors": nested,
		"two documents":  aliased(1<<20, 2) + aliased(1<<20, 63),
	} {
		_, filterErr := Passages(t.Context(), "f", []byte(text))
		for _, err := range []error{filterErr, new(Set).Read(t.Context(), "f", []byte(text), "default")} {
			if err == nil || !strings.Contains(err.Error(), "aliases repeat more than 64 MiB") {
				t.Errorf("%s: got %.200v", name, err)
			}
		}
	}
}

func TestAnInterruptEndsReading(t *testing.T) {
	for _, text := range []string{strings.Repeat("---\n"+foreignJSON+"\n", 3), "apiVersion: v1\nkind: List\nitems:\n" + strings.Repeat("- "+foreignJSON+"\n", 3)} {
		ctx, cancel := context.WithCancel(t.Context())
		set := Set{Advanced: cancel}
		if err := set.Read(ctx, "f", []byte(text), "default"); !errors.Is(err, context.Canceled) || len(set.Others) != 1 {
			t.Errorf("%q: got %v after %d objects", text, err, len(set.Others))
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{rootYAML, rootJSON, "--- a\n---\n---#\n---\t\r\n---", secret + "data: {a: YQ==}", "{apiVersion: v1, kind: SecretList, items: [{metadata: {name: a}}]}"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var set Set
		_ = set.Read(t.Context(), "f", data, "default") // Most inputs are faulty.
		for _, d := range set.declared {
			object := d.Object
			if name := object.GetName(); name == "" || name[0] == '.' || strings.Contains(name+object.GetNamespace(), "/") {
				t.Errorf("admitted %q", object.GetNamespace()+"/"+name)
			}
		}
	})
}
