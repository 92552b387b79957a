# A random key for HMAC signatures. In the Secret of the same name, sign with
# `key`, send `key.id` along, and accept any key in `keys.json`.
apiVersion: certwright.io/v1
kind: HMACKey
metadata:
  name: webhooks
spec:
  hash: sha256
