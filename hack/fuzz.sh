#!/bin/sh
# Runs every fuzz target in turn, since Go runs only one at a time.
# Usage: hack/fuzz.sh DURATION [GO-TEST-FLAG...]
set -eu
duration=$1
shift
grep -rHo --include='*_test.go' '^func Fuzz[A-Za-z0-9]*' cmd internal pkg | while IFS=: read -r file declaration; do
	target=${declaration#func }
	package=./$(dirname "$file")
	echo "$package $target"
	# Minimising each new input would use up most of the time.
	go test -run '^$' -fuzz "^$target\$" -fuzztime "$duration" -fuzzminimizetime 1x "$@" "$package" </dev/null
done
