apiVersion: v1
kind: ServiceAccount
metadata:
  name: certwright
  namespace: {{ .Release.Namespace | quote }}
  labels:
    app.kubernetes.io/name: certwright
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: certwright-leader-election
  namespace: {{ .Release.Namespace | quote }}
  labels:
    app.kubernetes.io/name: certwright
rules:
# RBAC cannot limit create by name.
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [certwright]
  verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: certwright-leader-election
  namespace: {{ .Release.Namespace | quote }}
  labels:
    app.kubernetes.io/name: certwright
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: certwright-leader-election
subjects:
- kind: ServiceAccount
  name: certwright
  namespace: {{ .Release.Namespace | quote }}
