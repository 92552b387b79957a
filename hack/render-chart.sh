#!/bin/sh
# Writes the plain manifests from the chart, so that the two cannot differ.
#
# Usage: hack/render-chart.sh CONFIG_DIR
set -eu

config=$1

# render FILE [HELM_FLAG...] renders the template that has the file's name.
render() {
	file=$config/$1 template=templates/${1##*/}
	shift
	manifests=$(bin/helm template certwright config/chart --namespace certwright-operator --show-only "$template" "$@" 2>&1) ||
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
