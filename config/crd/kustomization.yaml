apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
- bases/certwright.io_certificateauthorities.yaml
- bases/certwright.io_certificaterequests.yaml
- bases/certwright.io_hmackeys.yaml
# Deleting a CRD deletes its objects, and the Secrets that they own.
commonAnnotations:
  argocd.argoproj.io/sync-options: Prune=false,Delete=false
  kustomize.toolkit.fluxcd.io/prune: disabled
