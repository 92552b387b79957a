package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// version may be set with -ldflags "-X main.version=v1.2.3", for a build that
// has no Git history to take it from.
var version string

func buildVersion() string {
	module := ""
	if info, ok := debug.ReadBuildInfo(); ok {
		module = info.Main.Version
	}
	return cmp.Or(version, module, "(devel)")
}

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version, and whether this build has PKCS#11",
		Example: "  certwright version",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			settings := map[string]string{}
			if info, ok := debug.ReadBuildInfo(); ok {
				for _, setting := range info.Settings {
					settings[setting.Key] = setting.Value
				}
			}
			pkcs11 := "without"
			if settings["CGO_ENABLED"] == "1" && slices.Contains(strings.Split(settings["-tags"], ","), "pkcs11") {
				pkcs11 = "with"
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "certwright %s (%s, %s/%s, %s PKCS#11)\n",
				buildVersion(), runtime.Version(), runtime.GOOS, runtime.GOARCH, pkcs11)
			return err
		},
	}
}
