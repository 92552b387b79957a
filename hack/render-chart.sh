#!/bin/sh
# Copies the CRDs and the alerts into the chart, and writes the plain manifests
# from it, so that the two cannot differ.
#
# Usage: hack/render-chart.sh CONFIG_DIR
set -eu

config=$1

# copy SOURCE FILE puts a real file in the chart, since Flux drops links.
copy() {
	{
		echo "# Copied from config/$1 by 'make generate'. DO NOT EDIT."
		cat "$config/$1"
	} >"$config/chart/$2"
}

rm -rf "$config/chart/definitions"
mkdir "$config/chart/definitions"
for crd in "$config"/crd/bases/*.yaml; do
	copy "crd/bases/${crd##*/}" "definitions/${crd##*/}"
done
copy prometheus/alerts.yaml alerts.yaml

# render FILE [HELM_FLAG...] renders the template that has the file's name.
render() {
	file=$config/$1 template=templates/${1##*/}
	shift
	manifests=$(bin/helm template certwright "$config/chart" --namespace certwright-operator --show-only "$template" "$@" 2>&1) ||
		{ echo "$manifests" >&2 && exit 1; }
	mkdir -p "${file%/*}"
	{
		echo "# Generated from config/chart/$template by 'make generate'. DO NOT EDIT."
		printf '%s\n' "$manifests" | sed -e '/^level=INFO /d' -e '/^# Source: /d' -e '/^$/d'
	} >"$file"
}

render manager/account.yaml
render manager/deployment.yaml
render manager/services.yaml
render rbac/operator.yaml
render rbac/users.yaml
render namespaced/operator.yaml --set 'watchNamespaces={certwright-operator}'
render prometheus/monitor.yaml --set prometheus.enabled=true
