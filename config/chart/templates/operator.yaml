{{- /* After an upgrade with --reuse-values a value may be missing, which is not false. */}}
{{- if ne (toString .Values.operatorRole) "false" }}
{{- /* The empty namespace stands for the whole cluster. */}}
{{- range $namespace := .Values.watchNamespaces | default (list "") }}
{{- $kind := empty $namespace | ternary "ClusterRole" "Role" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: certwright
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels:
    app.kubernetes.io/name: certwright
    app.kubernetes.io/component: permissions
rules:
- apiGroups: [certwright.io]
  resources: [certificateauthorities, certificaterequests, hmackeys]
  verbs: [get, list, watch]
- apiGroups: [certwright.io]
  resources: [certificateauthorities/status, certificaterequests/status, hmackeys/status]
  verbs: [update]
# It deletes only trust copies, but RBAC cannot tell those from the rest.
- apiGroups: [""]
  resources: [secrets, configmaps]
  verbs: [get, list, watch, create, update, delete]
- apiGroups: [events.k8s.io]
  resources: [events]
  verbs: [create, patch]
# To know which pods a rotation must wait for, or may break.
- apiGroups: [""]
  resources: [pods]
  verbs: [list]
- apiGroups: [apps]
  resources: [deployments, statefulsets, daemonsets]
  verbs: [list, watch{{ if ne (toString $.Values.restarts) "false" }}, patch{{ end }}]
# For certificates from annotations. These objects are never written.
- apiGroups: [""]
  resources: [services]
  verbs: [get, list, watch]
- apiGroups: [networking.k8s.io]
  resources: [ingresses]
  verbs: [get, list, watch]
- apiGroups: [gateway.networking.k8s.io]
  resources: [gateways, listenersets]
  verbs: [get, list, watch]
{{- if ne (toString $.Values.annotations) "false" }}
- apiGroups: [certwright.io]
  resources: [certificaterequests]
  verbs: [create, update, delete]
{{- end }}
{{- if not $namespace }}
# For injection. Without patch, it can only say where that is asked for.
{{- $verbs := ne (toString $.Values.injection) "false" | ternary "[get, list, watch, patch]" "[get, list, watch]" }}
- apiGroups: [admissionregistration.k8s.io]
  resources: [mutatingwebhookconfigurations, validatingwebhookconfigurations]
  verbs: {{ $verbs }}
- apiGroups: [apiextensions.k8s.io]
  resources: [customresourcedefinitions]
  verbs: {{ $verbs }}
- apiGroups: [apiregistration.k8s.io]
  resources: [apiservices]
  verbs: {{ $verbs }}
# For namespaceSelector.
- apiGroups: [""]
  resources: [namespaces]
  verbs: [get, list, watch]
# For authorities that are cluster signers. It can approve nothing.
- apiGroups: [certificates.k8s.io]
  resources: [certificatesigningrequests, podcertificaterequests]
  verbs: [get, list, watch]
- apiGroups: [certificates.k8s.io]
  resources: [certificatesigningrequests/status, podcertificaterequests/status]
  verbs: [update]
- apiGroups: [certificates.k8s.io]
  resources: [clustertrustbundles]
  verbs: [get, list, watch, create, update, delete]
- apiGroups: [certificates.k8s.io]
  resources: [signers]
  resourceNames: [certwright.io/*]
  verbs: [sign, attest]
{{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: certwright
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels:
    app.kubernetes.io/name: certwright
    app.kubernetes.io/component: permissions
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: certwright
subjects:
- kind: ServiceAccount
  name: certwright
  namespace: {{ $.Release.Namespace | quote }}
{{- end }}
{{- end }}
