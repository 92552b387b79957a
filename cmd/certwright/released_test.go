package main

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"sigs.k8s.io/yaml"
)

const releasedCommandsFile = "../../hack/released/commands.yaml"

var recordRelease = flag.Bool("record-release", false, "if nothing is broken, record the commands as the released ones")

// A releasedCommand is what a script may rely on in a command.
type releasedCommand struct {
	Name     string            `json:"command"`
	Aliases  []string          `json:"aliases,omitempty"`
	Flags    []releasedFlag    `json:"flags,omitempty"`
	Commands []releasedCommand `json:"subcommands,omitempty"`
}

type releasedFlag struct {
	Name      string `json:"name"`
	Shorthand string `json:"shorthand,omitempty"`
	Type      string `json:"type"`
	Default   string `json:"default,omitempty"`
	// Bare is the value of the flag when it is given without one.
	Bare     string `json:"bare,omitempty"`
	Required bool   `json:"required,omitempty"`
}

// TestReleasedCommands is also run by "make verify" and "make record-release".
func TestReleasedCommands(t *testing.T) {
	var released releasedCommand
	if err := yaml.UnmarshalStrict([]byte(content(t, releasedCommandsFile)), &released); err != nil {
		t.Fatal(err)
	}
	if len(released.Commands) == 0 {
		t.Fatalf("%s records no command; restore it from git", releasedCommandsFile)
	}
	root := newRootCommand()
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	now := recordCommand(root)
	if breaks := released.brokenBy(now, released.Name); len(breaks) > 0 {
		t.Fatalf("The commands, compared with the release:\n  %s\n"+
			"Scripts written against the release would break. Put back what was released, and add the\n"+
			"new form beside it; the old one may be hidden or deprecated. See docs/compatibility.md", strings.Join(breaks, "\n  "))
	}
	if !*recordRelease {
		return
	}
	data, err := yaml.Marshal(now)
	if err != nil {
		t.Fatal(err)
	}
	header := []byte("# Recorded by \"make record-release\". Do not edit.\n")
	if err := os.WriteFile(releasedCommandsFile, append(header, data...), 0o644); err != nil {
		t.Fatal(err)
	}
}

func recordCommand(cmd *cobra.Command) releasedCommand {
	record := releasedCommand{Name: cmd.Name(), Aliases: cmd.Aliases}
	add := func(f *pflag.Flag) {
		record.Flags = append(record.Flags, releasedFlag{
			Name: f.Name, Shorthand: f.Shorthand, Type: f.Value.Type(), Default: f.DefValue, Bare: f.NoOptDefVal,
			Required: slices.Contains(f.Annotations[cobra.BashCompOneRequiredFlag], "true"),
		})
	}
	cmd.LocalFlags().VisitAll(add)
	cmd.InheritedFlags().VisitAll(add)
	for _, child := range cmd.Commands() {
		record.Commands = append(record.Commands, recordCommand(child))
	}
	return record
}

func (old releasedCommand) brokenBy(now releasedCommand, path string) []string {
	var breaks []string
	for _, f := range old.Flags {
		for _, change := range f.brokenBy(now.Flags) {
			breaks = append(breaks, fmt.Sprintf("%s --%s: %s", path, f.Name, change))
		}
	}
	for _, f := range now.Flags {
		wasRequired := slices.ContainsFunc(old.Flags, func(o releasedFlag) bool { return o.Name == f.Name && o.Required })
		if f.Required && !wasRequired {
			breaks = append(breaks, fmt.Sprintf("%s --%s: newly required", path, f.Name))
		}
	}
	for _, child := range old.Commands {
		for _, name := range child.names() {
			index := slices.IndexFunc(now.Commands, func(c releasedCommand) bool { return slices.Contains(c.names(), name) })
			if index < 0 {
				breaks = append(breaks, fmt.Sprintf("%s %s: command removed", path, name))
				continue
			}
			breaks = append(breaks, child.brokenBy(now.Commands[index], path+" "+name)...)
		}
	}
	return breaks
}

func (old releasedCommand) names() []string {
	return append([]string{old.Name}, old.Aliases...)
}

func (old releasedFlag) brokenBy(flags []releasedFlag) []string {
	index := slices.IndexFunc(flags, func(f releasedFlag) bool { return f.Name == old.Name })
	if index < 0 {
		return []string{"flag removed"}
	}
	now := flags[index]
	var changes []string
	same := func(what, before, after string) {
		if before != after {
			changes = append(changes, fmt.Sprintf("%s changed from %q to %q", what, before, after))
		}
	}
	same("type", old.Type, now.Type)
	same("default", old.Default, now.Default)
	same("value when given bare", old.Bare, now.Bare)
	if old.Shorthand != "" {
		same("shorthand", old.Shorthand, now.Shorthand)
	}
	return changes
}
