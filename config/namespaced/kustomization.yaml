# The operator for its own namespace alone, with nothing cluster-wide. The
# cluster's administrator must create that namespace and apply ../crd first, and
# only they may apply operator.yaml. docs/install.md has the steps.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: certwright-system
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
    - op: test
      path: /spec/template/spec/containers/0/args/3
      value: --cluster-authority-namespaces=certwright-system
    - op: replace
      path: /spec/template/spec/containers/0/args/3
      value: --cluster-authority-namespaces=$(POD_NAMESPACE)
