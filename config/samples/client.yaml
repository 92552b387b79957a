# A client certificate for mutual TLS. It cannot be used to serve.
apiVersion: certwright.io/v1
kind: CertificateRequest
metadata:
  name: checkout
spec:
  issuerRef:
    name: services
  template: client
  subject: /O=ACME Inc./CN=checkout
  uris:
  - spiffe://acme.internal/checkout
  secretName: checkout-tls
