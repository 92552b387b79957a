# Generated from config/chart/templates/services.yaml by 'make generate'. DO NOT EDIT.
---
apiVersion: v1
kind: Service
metadata:
  name: certwright-metrics
  namespace: "certwright-operator"
  labels:
    app.kubernetes.io/name: certwright
    app.kubernetes.io/component: metrics
spec:
  selector:
    app.kubernetes.io/name: certwright
  ports:
  - name: metrics
    port: 8080
    targetPort: metrics
---
# Plain HTTP: CRLs and OCSP answers are signed, and clients fetch them without TLS.
apiVersion: v1
kind: Service
metadata:
  name: certwright-revocation
  namespace: "certwright-operator"
  labels:
    app.kubernetes.io/name: certwright
    app.kubernetes.io/component: revocation
spec:
  selector:
    app.kubernetes.io/name: certwright
  ports:
  - name: http
    port: 80
    targetPort: revocation
