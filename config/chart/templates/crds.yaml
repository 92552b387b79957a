{{- /* Not in crds/, which Helm never upgrades. */}}
{{- if .Values.crds }}
{{- range $_, $file := .Files.Glob "definitions/*.yaml" }}
{{- $crd := $file | toString | fromYaml }}
{{- $_ := set $crd.metadata.annotations "helm.sh/resource-policy" "keep" }}
{{- $_ := set $crd.metadata.annotations "argocd.argoproj.io/sync-options" "Prune=false,Delete=false" }}
{{- $_ := set $crd.metadata.annotations "kustomize.toolkit.fluxcd.io/prune" "disabled" }}
---
{{ toYaml $crd }}
{{- end }}
{{- end }}
