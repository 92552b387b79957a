# A certificate for a key that never enters the cluster, so the Secret has no
# tls.key. The subject and the names come from the CSR. To make your own:
#
#   openssl req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
#     -keyout device.key -subj '/O=ACME Inc./CN=device-17' \
#     -addext subjectAltName=DNS:device-17.acme.internal
apiVersion: certwright.io/v1
kind: CertificateRequest
metadata:
  name: device
spec:
  issuerRef:
    name: services
  secretName: device-cert
  csr: |
    -----BEGIN CERTIFICATE REQUEST-----
    MIIBGTCBvwIBADAoMRIwEAYDVQQKDAlBQ01FIEluYy4xEjAQBgNVBAMMCWRldmlj
    ZS0xNzBZMBMGByqGSM49AgEGCCqGSM49AwEHA0IABD/RejcR7pCYzqCS+EUKpB9x
    a1Bgi6VBB4+XzI8lQbu9W5AkdW3Eu/Pamzuv3BkzwVHXW2CgN4F1HMdUdMoUGhOg
    NTAzBgkqhkiG9w0BCQ4xJjAkMCIGA1UdEQQbMBmCF2RldmljZS0xNy5hY21lLmlu
    dGVybmFsMAoGCCqGSM49BAMCA0kAMEYCIQDvn7AmbGx4wSqIb5qmnPL01MXu+lx5
    ef3b7cqR27DZWwIhAN0F4BkUb4EJspyjp7pbi+JSZ/hcRQLQSG0TFZkQYXUL
    -----END CERTIFICATE REQUEST-----
