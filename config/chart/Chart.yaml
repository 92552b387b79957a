apiVersion: v2
name: certwright
description: A private certificate authority that lives in Kubernetes
type: application
version: 0.1.0
appVersion: 0.1.0
# The CRDs' rules use isIP. The suffix admits providers' versions, such as 1.31.0-eks-1.
kubeVersion: ">=1.31.0-0"
