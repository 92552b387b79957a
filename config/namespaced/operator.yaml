# Generated from config/chart/templates/operator.yaml by 'make generate'. DO NOT EDIT.
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: certwright
  namespace: "certwright-operator"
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
  verbs: [list, watch, patch]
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
- apiGroups: [certwright.io]
  resources: [certificaterequests]
  verbs: [create, update, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: certwright
  namespace: "certwright-operator"
  labels:
    app.kubernetes.io/name: certwright
    app.kubernetes.io/component: permissions
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: certwright
subjects:
- kind: ServiceAccount
  name: certwright
  namespace: "certwright-operator"
