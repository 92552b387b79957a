# Apply this once, before the rest. It is in no kustomization, chart or
# install.yaml: deleting one of those would then delete the namespace, and with
# it the key of every authority that lives there.
apiVersion: v1
kind: Namespace
metadata:
  name: certwright-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
    pod-security.kubernetes.io/warn: restricted
  annotations:
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
    kustomize.toolkit.fluxcd.io/prune: disabled
