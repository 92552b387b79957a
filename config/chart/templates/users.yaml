{{- if .Values.userRoles }}
# No role here may write a status, which is how a lost key is noticed.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: certwright-view
  labels:
    app.kubernetes.io/name: certwright
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
- apiGroups: [certwright.io]
  resources: [certificateauthorities, certificaterequests, hmackeys]
  verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: certwright-edit
  labels:
    app.kubernetes.io/name: certwright
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
- apiGroups: [certwright.io]
  resources: [certificaterequests, hmackeys]
  verbs: [get, list, watch, create, update, patch, delete, deletecollection]
- apiGroups: [certwright.io]
  resources: [certificateauthorities]
  verbs: [get, list, watch]
---
# Part of no built-in role: whoever edits an authority decides whom it vouches for.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: certwright-authority-edit
  labels:
    app.kubernetes.io/name: certwright
rules:
- apiGroups: [certwright.io]
  resources: [certificateauthorities]
  verbs: [get, list, watch, create, update, patch, delete, deletecollection]
{{- end }}
