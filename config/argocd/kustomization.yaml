# List this under `components` in the kustomization that installs Argo CD.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
configMapGenerator:
- name: argocd-cm
  behavior: merge
  options:
    disableNameSuffixHash: true
  files:
  - resource.customizations.health.certwright.io_CertificateAuthority=health.lua
  - resource.customizations.health.certwright.io_CertificateRequest=health.lua
  - resource.customizations.health.certwright.io_HMACKey=health.lua
