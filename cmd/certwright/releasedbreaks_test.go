package main

import (
	"slices"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// A sampleTool is "tool key sign", which has the alias "s" and the flag --out.
type sampleTool struct {
	root, key, sign *cobra.Command
	out             *pflag.Flag
}

func newSampleTool() sampleTool {
	s := sampleTool{
		root: &cobra.Command{Use: "tool"},
		key:  &cobra.Command{Use: "key"},
		sign: &cobra.Command{Use: "sign FILE", Aliases: []string{"s"}},
	}
	s.root.AddCommand(s.key)
	s.key.AddCommand(s.sign)
	s.sign.Flags().StringP("out", "o", "1", "where to write")
	s.out = s.sign.Flags().Lookup("out")
	return s
}

func breaksAfter(change func(sampleTool)) []string {
	changed := newSampleTool()
	change(changed)
	return recordCommand(newSampleTool().root).brokenBy(recordCommand(changed.root), "tool")
}

func TestBreaksOfCommandsAreCaught(t *testing.T) {
	for want, change := range map[string]func(sampleTool){
		"tool key: command removed":                             func(s sampleTool) { s.key.Use = "keys" },
		"tool key sign: command removed":                        func(s sampleTool) { s.key.RemoveCommand(s.sign) },
		"tool key s: command removed":                           func(s sampleTool) { s.sign.Aliases = nil },
		"tool key sign --out: flag removed":                     func(s sampleTool) { s.sign.ResetFlags() },
		`tool key sign --out: shorthand changed from "o" to ""`: func(s sampleTool) { s.out.Shorthand = "" },
		`tool key sign --out: default changed from "1" to "2"`:  func(s sampleTool) { s.out.DefValue = "2" },
		`tool key sign --out: value when given bare changed from "" to "-"`: func(s sampleTool) {
			s.out.NoOptDefVal = "-"
		},
		`tool key sign --out: type changed from "string" to "int"`: func(s sampleTool) {
			s.sign.ResetFlags()
			s.sign.Flags().IntP("out", "o", 1, "")
		},
		"tool key sign --pin: newly required": func(s sampleTool) {
			s.sign.Flags().String("pin", "", "")
			cobra.CheckErr(s.sign.MarkFlagRequired("pin"))
		},
	} {
		if breaks := breaksAfter(change); !slices.Contains(breaks, want) {
			t.Errorf("got %q, want %q", breaks, want)
		}
	}
}

func TestAdditionsToCommandsPass(t *testing.T) {
	for name, change := range map[string]func(sampleTool){
		"a command":     func(s sampleTool) { s.key.AddCommand(&cobra.Command{Use: "list"}) },
		"a flag":        func(s sampleTool) { s.sign.Flags().Bool("quiet", false, "") },
		"other help":    func(s sampleTool) { s.sign.Use, s.out.Usage = "sign PATH", "the file" },
		"a hidden flag": func(s sampleTool) { s.out.Hidden = true },
		"a new name, with the old as an alias": func(s sampleTool) {
			s.key.Use, s.key.Aliases = "keys", []string{"key"}
		},
		"a flag that is now inherited": func(s sampleTool) {
			s.sign.ResetFlags()
			s.root.PersistentFlags().AddFlag(s.out)
		},
	} {
		if breaks := breaksAfter(change); len(breaks) > 0 {
			t.Errorf("%s: %q", name, breaks)
		}
	}
}
