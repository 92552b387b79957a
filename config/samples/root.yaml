# An authority with no issuerRef is a self-signed root. Every field is optional.
# Its key and certificate go to a Secret of the same name.
apiVersion: certwright.io/v1
kind: CertificateAuthority
metadata:
  name: root
spec:
  subject: /O=ACME Inc./CN=ACME Root
