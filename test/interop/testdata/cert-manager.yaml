apiVersion: cert-manager.io/v1
kind: ClusterIssuer
metadata: {name: bootstrap}
spec: {selfSigned: {}}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: root, namespace: security}
spec:
  isCA: true
  commonName: ACME Root
  subject: {organizations: [ACME, "ACME, Inc."], countries: [US]}
  duration: 87600h
  secretName: root-tls
  privateKey: {algorithm: ECDSA}
  issuerRef: {name: bootstrap, kind: ClusterIssuer}
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata: {name: root, namespace: security}
spec: {ca: {secretName: root-tls}}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: services, namespace: security}
spec:
  isCA: true
  literalSubject: CN=Services,O=ACME,C=US
  duration: 43800h
  secretName: services-tls
  issuerRef: {name: root}
---
apiVersion: cert-manager.io/v1
kind: ClusterIssuer
metadata: {name: acme-internal}
spec: {ca: {secretName: services-tls, crlDistributionPoints: ["http://pki.test/services.crl"]}}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: web, namespace: shop}
spec:
  dnsNames: [localhost, "*.shop.test"]
  secretName: web-tls
  issuerRef: {name: acme-internal, kind: ClusterIssuer}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: alice, namespace: shop}
spec:
  commonName: alice
  subject: {organizationalUnits: [Sales]}
  uris: ["spiffe://acme.test/alice"]
  usages: [client auth]
  privateKey: {algorithm: ECDSA, rotationPolicy: Never}
  secretName: alice-tls
  issuerRef: {name: acme-internal, kind: ClusterIssuer}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: due, namespace: shop}
spec:
  dnsNames: [due.test]
  secretName: due-tls
  issuerRef: {name: acme-internal, kind: ClusterIssuer}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: webhook, namespace: shop}
spec:
  commonName: webhook.test
  dnsNames: [webhook.test]
  secretName: webhook-tls
  issuerRef: {name: bootstrap, kind: ClusterIssuer}
---
# Its Secret was made by hand, so it is imported.
apiVersion: cert-manager.io/v1
kind: Issuer
metadata: {name: corp, namespace: shop}
spec: {ca: {secretName: corp}}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: db, namespace: shop}
spec:
  dnsNames: [db.test]
  secretName: db-tls
  issuerRef: {name: corp}
---
apiVersion: cert-manager.io/v1
kind: ClusterIssuer
metadata: {name: public}
spec: {acme: {server: "https://acme.test/directory", privateKeySecretRef: {name: account}}}
