#!/bin/sh
# Unpacks Debian packages into a directory. It installs nothing, so it needs no
# root and starts no service.
#
# Usage: hack/unpack-debs.sh DIR all|missing PACKAGE...
#
# With "all", every dependency comes along, as an image needs. With "missing",
# only those that this machine lacks.
set -eu

dir=$1 dependencies=$2
shift 2

command -v apt-get >/dev/null || {
	echo "$dir: this needs the apt-get of Debian or Ubuntu, to download $*." >&2
	exit 1
}
installed=/var/lib/dpkg/status
[ "$dependencies" = missing ] || installed=/dev/null

# The directory gets its name only once it is whole.
partial=$dir.$$.partial
trap 'rm -rf "$partial"' EXIT
trap 'exit 1' HUP INT TERM
mkdir -p "$partial/root"

echo "$dir: unpacking $*"
plan=$(apt-get --simulate -o Dir::State::status=$installed install --reinstall --no-install-recommends "$@") &&
	(cd "$partial" && echo "$plan" | awk '$1 == "Inst" { print $2 }' | xargs apt-get -qq -o APT::Sandbox::User=root download) || {
	echo "$dir: run 'sudo apt-get update', and try again." >&2
	exit 1
}
for package in "$partial"/*.deb; do
	dpkg-deb --extract "$package" "$partial/root"
done
rm -rf "$dir"
mv "$partial/root" "$dir"
touch "$dir"
