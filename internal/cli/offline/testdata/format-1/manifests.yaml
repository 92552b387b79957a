# The folder beside this file is what `certwright issue` made of it, with both
# rotations just begun. Its keys are throwaway ones: trust none of them.
apiVersion: certwright.io/v1
kind: CertificateAuthority
metadata: {name: root, annotations: {certwright.io/rotate: "1"}}
spec:
  trust: {configMapName: trust}
  revocation: {url: "http://pki.test"}
  revoke: [{serial: "2a", reason: superseded}]
---
apiVersion: certwright.io/v1
kind: CertificateAuthority
metadata: {name: middle}
spec: {issuerRef: {name: root}}
---
apiVersion: certwright.io/v1
kind: CertificateRequest
metadata: {name: web}
spec: {issuerRef: {name: middle}, dnsNames: [web.test], outputs: {der: true}}
---
apiVersion: certwright.io/v1
kind: HMACKey
metadata: {name: hooks, annotations: {certwright.io/rotate: "1"}}
