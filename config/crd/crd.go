// Package crd embeds the generated CustomResourceDefinitions, so that commands
// can judge a manifest by the very schema that a cluster would.
package crd

import "embed"

// Files holds bases/certwright.io_<plural>.yaml for each kind.
//
//go:embed bases/*.yaml
var Files embed.FS
