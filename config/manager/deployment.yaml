# Generated from config/chart/templates/deployment.yaml by 'make generate'. DO NOT EDIT.
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: certwright
  namespace: "certwright-operator"
  labels:
    app.kubernetes.io/name: certwright
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: certwright
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: certwright
  namespace: "certwright-operator"
  labels:
    app.kubernetes.io/name: certwright
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: certwright
  template:
    metadata:
      labels:
        app.kubernetes.io/name: certwright
    spec:
      serviceAccountName: certwright
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
      - name: operator
        image: "certwright:0.1.0"
        imagePullPolicy: IfNotPresent
        args:
        - operator
        - --leader-elect
        - --leader-election-namespace=$(POD_NAMESPACE)
        - --cluster-authority-namespaces=certwright-system
        - --metrics-bind-address=:8080
        - --health-probe-bind-address=:8081
        - --revocation-bind-address=:8082
        - --log-level=info
        - --max-restarts=10
        - --cluster-domain=cluster.local
        env:
        - name: POD_NAMESPACE
          valueFrom:
            fieldRef:
              fieldPath: metadata.namespace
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
        resources:
          requests:
            cpu: 50m
            memory: 128Mi
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities:
            drop: [ALL]
        terminationMessagePolicy: FallbackToLogsOnError
      topologySpreadConstraints:
      - topologyKey: kubernetes.io/hostname
        maxSkew: 1
        whenUnsatisfiable: ScheduleAnyway
        labelSelector:
          matchLabels:
            app.kubernetes.io/name: certwright
