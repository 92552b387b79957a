apiVersion: cert-manager.io/v1
kind: ClusterIssuer
metadata: {name: bootstrap}
spec: {selfSigned: {}}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: root, namespace: cert-manager}
spec: {isCA: true, commonName: Root, duration: 87600h, secretName: root-tls, privateKey: {algorithm: ECDSA}, issuerRef: {name: bootstrap, kind: ClusterIssuer}}
---
apiVersion: cert-manager.io/v1
kind: ClusterIssuer
metadata: {name: root}
spec: {ca: {secretName: root-tls}}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: web, namespace: bank}
spec: {dnsNames: [web.test], secretName: web-tls, privateKey: {algorithm: ECDSA}, issuerRef: {name: root, kind: ClusterIssuer}}
---
# Its Secret was made by hand, so it is imported.
apiVersion: cert-manager.io/v1
kind: ClusterIssuer
metadata: {name: corp}
spec: {ca: {secretName: corp}}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: team, namespace: bank}
spec: {isCA: true, commonName: Team, duration: 87600h, secretName: team-tls, privateKey: {algorithm: ECDSA}, issuerRef: {name: bootstrap, kind: ClusterIssuer}}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: pruned, namespace: bank}
spec: {isCA: true, commonName: Pruned, duration: 87600h, secretName: pruned-tls, privateKey: {algorithm: ECDSA}, issuerRef: {name: bootstrap, kind: ClusterIssuer}}
