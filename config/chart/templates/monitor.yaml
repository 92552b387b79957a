{{- if .Values.prometheus.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: certwright
  namespace: {{ .Release.Namespace | quote }}
  labels:
    app.kubernetes.io/name: certwright
    {{- with .Values.prometheus.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: certwright
      app.kubernetes.io/component: metrics
  endpoints:
  - port: metrics
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: certwright
  namespace: {{ .Release.Namespace | quote }}
  labels:
    app.kubernetes.io/name: certwright
    {{- with .Values.prometheus.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec: {{- .Files.Get "alerts.yaml" | required "the chart lacks alerts.yaml; fetch all of config/chart, or set prometheus.enabled=false" | fromYaml | toYaml | nindent 2 }}
{{- end }}
