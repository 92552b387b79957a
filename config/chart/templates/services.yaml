apiVersion: v1
kind: Service
metadata:
  name: certwright-metrics
  namespace: {{ .Release.Namespace | quote }}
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
  namespace: {{ .Release.Namespace | quote }}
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
