# The root signs this authority, and this one signs for workloads.
apiVersion: certwright.io/v1
kind: CertificateAuthority
metadata:
  name: services
spec:
  issuerRef:
    name: root
  subject: /O=ACME Inc./CN=ACME Services
