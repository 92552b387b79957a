apiVersion: v2
name: certwright
description: A private certificate authority that lives in Kubernetes
type: application
version: 0.1.0
appVersion: 0.1.0
