package crds

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"sigs.k8s.io/yaml"
)

const (
	acceptedFile   = "accepted.yaml"
	acceptedHeader = `# CEL rules and patterns that are new since the release, and that take all that it
# took, although the check cannot prove so. "make record-release" empties the list.
#
# - field: HMACKey/v1.spec.rotation.every
#   rule: the new rule or pattern, exactly
#   reason: why it refuses nothing that the release took
`
)

// A constraint is a CEL rule or a pattern on a field.
type constraint struct {
	Field string `json:"field"`
	Rule  string `json:"rule"`
}

type acceptance struct {
	constraint
	Reason string `json:"reason"`
}

func readAccepted(dir string) ([]constraint, error) {
	file := filepath.Join(dir, acceptedFile)
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	var entries []acceptance
	if err := yaml.UnmarshalStrict(data, &entries); err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	var accepted []constraint
	for _, entry := range entries {
		if strings.TrimSpace(entry.Reason) == "" {
			return nil, fmt.Errorf("%s: the entry for %s needs a reason", file, entry.Field)
		}
		accepted = append(accepted, entry.constraint)
	}
	return accepted, nil
}

// settle turns each unproven constraint into a break, unless it is accepted.
func (c *comparison) settle(accepted []constraint) {
	for _, unproven := range c.unproven {
		if !slices.Contains(accepted, unproven) {
			c.broke(unproven.Field, "new or changed rule %q; if it refuses nothing that the release took, say why in hack/released/crds/%s",
				unproven.Rule, acceptedFile)
		}
	}
	for _, entry := range accepted {
		if !slices.Contains(c.unproven, entry) {
			c.broke(entry.Field, "the accepted rule %q matches no change; correct or remove it in hack/released/crds/%s", entry.Rule, acceptedFile)
		}
	}
}
