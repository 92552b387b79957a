# A server certificate, renewed with a new key for as long as this request
# exists. Mount the Secret to get tls.crt, tls.key and ca.crt.
apiVersion: certwright.io/v1
kind: CertificateRequest
metadata:
  name: web
spec:
  issuerRef:
    name: services
  dnsNames:
  - web.acme.internal
  - localhost
  ipAddresses:
  - 127.0.0.1
  validity: 90d
  secretName: web-tls
