{{- /* Not in crds/, which Helm never upgrades. */}}
{{- if .Values.crds }}
{{- range list "certificateauthorities" "certificaterequests" "hmackeys" }}
{{- $path := printf "definitions/certwright.io_%s.yaml" . }}
{{- $crd := $.Files.Get $path | required (printf "the chart lacks %s; fetch all of config/chart, or set crds=false" $path) | fromYaml }}
{{- $_ := set $crd.metadata.annotations "helm.sh/resource-policy" "keep" }}
{{- $_ := set $crd.metadata.annotations "argocd.argoproj.io/sync-options" "Prune=false,Delete=false" }}
{{- $_ := set $crd.metadata.annotations "kustomize.toolkit.fluxcd.io/prune" "disabled" }}
---
{{ toYaml $crd }}
{{- end }}
{{- end }}
