apiVersion: apps/v1
kind: Deployment
metadata:
  name: certwright
  namespace: {{ .Release.Namespace | quote }}
  labels:
    app.kubernetes.io/name: certwright
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels:
      app.kubernetes.io/name: certwright
  template:
    metadata:
      labels:
        app.kubernetes.io/name: certwright
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: certwright
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
      - name: operator
        image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
        imagePullPolicy: {{ .Values.image.pullPolicy }}
        args:
        - operator
        - --leader-elect
        - --leader-election-namespace=$(POD_NAMESPACE)
        - --cluster-authority-namespaces={{ join "," .Values.clusterAuthorityNamespaces }}
        - --metrics-bind-address=:8080
        - --health-probe-bind-address=:8081
        - --revocation-bind-address=:8082
        - --log-level={{ .Values.logLevel }}
        - --max-restarts={{ .Values.maxRestarts | default 10 }}
        - --cluster-domain={{ .Values.clusterDomain | default "cluster.local" }}
        {{- with .Values.watchNamespaces }}
        - --watch-namespaces={{ join "," . }}
        {{- end }}
        {{- range .Values.extraArgs }}
        - {{ quote . }}
        {{- end }}
        env:
        - name: POD_NAMESPACE
          valueFrom:
            fieldRef:
              fieldPath: metadata.namespace
        {{- with .Values.extraEnv }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
        ports:
        - name: metrics
          containerPort: 8080
        - name: health-probe
          containerPort: 8081
        - name: revocation
          containerPort: 8082
        livenessProbe:
          httpGet:
            path: /healthz
            port: health-probe
          periodSeconds: 20
          timeoutSeconds: 5
        readinessProbe:
          httpGet:
            path: /readyz
            port: health-probe
          periodSeconds: 5
          timeoutSeconds: 5
        {{- with .Values.resources }}
        resources: {{- toYaml . | nindent 10 }}
        {{- end }}
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities:
            drop: [ALL]
        terminationMessagePolicy: FallbackToLogsOnError
        {{- with .Values.extraVolumeMounts }}
        volumeMounts: {{- toYaml . | nindent 10 }}
        {{- end }}
      topologySpreadConstraints:
      - topologyKey: kubernetes.io/hostname
        maxSkew: 1
        whenUnsatisfiable: ScheduleAnyway
        labelSelector:
          matchLabels:
            app.kubernetes.io/name: certwright
      {{- with .Values.extraVolumes }}
      volumes: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.imagePullSecrets }}
      imagePullSecrets: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.nodeSelector }}
      nodeSelector: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.tolerations }}
      tolerations: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.priorityClassName }}
      priorityClassName: {{ quote . }}
      {{- end }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: certwright
  namespace: {{ .Release.Namespace | quote }}
  labels:
    app.kubernetes.io/name: certwright
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: certwright
