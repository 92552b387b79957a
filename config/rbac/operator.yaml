# Generated from config/chart/templates/operator.yaml by 'make generate'. DO NOT EDIT.
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: certwright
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
# For injection. Without patch, it can only say where that is asked for.
- apiGroups: [admissionregistration.k8s.io]
  resources: [mutatingwebhookconfigurations, validatingwebhookconfigurations]
  verbs: [get, list, watch, patch]
- apiGroups: [apiextensions.k8s.io]
  resources: [customresourcedefinitions]
  verbs: [get, list, watch, patch]
- apiGroups: [apiregistration.k8s.io]
  resources: [apiservices]
  verbs: [get, list, watch, patch]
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
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: certwright
  labels:
    app.kubernetes.io/name: certwright
    app.kubernetes.io/component: permissions
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: certwright
subjects:
- kind: ServiceAccount
  name: certwright
  namespace: "certwright-operator"
