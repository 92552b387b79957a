# The operator has a namespace to itself, apart from certwright-system where
# cluster authorities live, because uninstalling deletes this one.
apiVersion: v1
kind: Namespace
metadata:
  name: certwright-operator
  labels:
    pod-security.kubernetes.io/enforce: restricted
    pod-security.kubernetes.io/warn: restricted
