package migrate

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	yamlv3 "go.yaml.in/yaml/v3"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	utilyaml "k8s.io/apimachinery/pkg/util/yaml"
	"sigs.k8s.io/yaml"

	"certwright.io/certwright/internal/cli/manifest"
)

// An edit takes a field out of an object, and may put annotations in its place.
type edit struct {
	// path leads to the field. A step is a key, or a position in a list.
	path []string
	with []annotation
}

type annotation struct{ key, value string }

// key returns the name of the field that the edit takes out.
func (e edit) key() string { return e.path[len(e.path)-1] }

// parentOf returns the map in which the last step of a path is a key, or nil if there is none.
func parentOf(value any, path []string) map[string]any {
	for _, step := range path[:len(path)-1] {
		switch container := value.(type) {
		case map[string]any:
			value = container[step]
		case []any:
			i, err := strconv.Atoi(step)
			if err != nil || i >= len(container) {
				return nil
			}
			value = container[i]
		}
	}
	parent, _ := value.(map[string]any)
	return parent
}

// applyEdits returns an edited object as YAML. Where it can, it changes only the edited
// lines of text, which is the object as it was written, or is empty.
func applyEdits(object *unstructured.Unstructured, text string, edits []edit) (string, error) {
	edited := object.DeepCopy()
	for _, e := range edits {
		parent := parentOf(edited.Object, e.path)
		delete(parent, e.key())
		for _, a := range e.with {
			parent[a.key] = a.value
		}
	}
	// Flow style, an anchor or a value of several lines may defeat editLines, so the result is read back.
	text = editLines(text, edits)
	var reread map[string]any
	if err := utilyaml.Unmarshal([]byte(text), &reread); err == nil && reflect.DeepEqual(reread, edited.Object) {
		return text, nil
	}
	return manifest.Encode(edited.Object)
}

func editLines(text string, edits []edit) string {
	var root yamlv3.Node
	if err := yamlv3.Unmarshal([]byte(text), &root); err != nil || len(root.Content) == 0 {
		return text
	}
	lines := strings.SplitAfter(text, "\n")
	for _, e := range edits {
		key := findKey(root.Content[0], e.path)
		if key == nil || key.Line > len(lines) {
			continue
		}
		lines[key.Line-1] = ""
		for _, a := range e.with {
			entry, _ := yaml.Marshal(map[string]string{a.key: a.value}) // Text always encodes.
			lines[key.Line-1] += fmt.Sprintf("%*s%s", key.Column-1, "", entry)
		}
	}
	return strings.Join(lines, "")
}

func findKey(node *yamlv3.Node, path []string) (key *yamlv3.Node) {
	for _, step := range path {
		position, err := strconv.Atoi(step)
		if node.Kind == yamlv3.SequenceNode && err == nil && position < len(node.Content) {
			node = node.Content[position]
			continue
		}
		key = nil
		for pair := range slices.Chunk(node.Content, 2) {
			if len(pair) == 2 && pair[0].Value == step {
				key, node = pair[0], pair[1]
			}
		}
		if key == nil {
			return nil
		}
	}
	return key
}
