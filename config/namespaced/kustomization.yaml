# The operator for its own namespace alone, with nothing cluster-wide. Someone
# who may must apply ../crd first.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
- ../manager
- operator.yaml
patches:
- target:
    kind: Deployment
  patch: |
    - op: add
      path: /spec/template/spec/containers/0/args/-
      value: --watch-namespaces=$(POD_NAMESPACE)
