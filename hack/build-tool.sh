#!/bin/sh
# Builds a tool at the version that a module under hack/ pins, showing progress.
#
# Usage: hack/build-tool.sh OUTPUT MODULE_DIR PACKAGE [LDFLAGS]
set -eu

output=$1 module=$2 package=$3 ldflags=${4-}

# The binary gets its name only once it is whole, or make would take the
# remains of an interrupted build for a finished one.
partial=$PWD/$output.$$.partial
trap 'rm -f "$partial"' EXIT
trap 'exit 1' HUP INT TERM

stale=$(go -C "$module" list -deps -f '{{if .Stale}}{{.ImportPath}}{{end}}' "$package")
total=$(($(echo "$stale" | wc -l)))
echo "$output: building"

compiled=0
go -C "$module" build -v -ldflags "-s -w $ldflags" -o "$partial" "$package" 2>&1 |
	while IFS= read -r line; do
		case $line in
		*[[:space:]]*) echo "$line" >&2 ;; # not a package's name, so a message
		*)
			compiled=$((compiled + 1))
			if [ $((compiled % 50)) -eq 0 ]; then
				echo "$output: $compiled of $total packages"
			fi
			;;
		esac
	done

# POSIX sh drops the exit status of a pipeline's first command.
[ -f "$partial" ] || exit 1
mv "$partial" "$output"
