# An operator that was written for cert-manager, in the shape that kubebuilder gives one.
apiVersion: v1
kind: Namespace
metadata:
  name: widgets-system
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    cert-manager.io/inject-ca-from: widgets-system/widgets-serving-cert
  name: widgets.widgets.test
spec:
  conversion:
    strategy: Webhook
    webhook:
      clientConfig:
        caBundle: Cg==
        service: {name: widgets-webhook-service, namespace: widgets-system, path: /convert}
      conversionReviewVersions: [v1]
  group: widgets.test
  names: {kind: Widget, plural: widgets}
  scope: Namespaced
  versions:
  - {name: v1, served: true, storage: true, schema: {openAPIV3Schema: {type: object}}}
---
apiVersion: v1
kind: Service
metadata:
  name: widgets-webhook-service
  namespace: widgets-system
spec:
  ports: [{port: 443, targetPort: 8443}]
  selector: {control-plane: controller-manager}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: widgets-controller-manager
  namespace: widgets-system
spec:
  selector:
    matchLabels: {control-plane: controller-manager}
  template:
    metadata:
      labels: {control-plane: controller-manager}
    spec:
      containers:
      - name: manager
        image: certwright-workload:test
        imagePullPolicy: Never
        command: [once, webhook, /tmp/k8s-webhook-server/serving-certs]
        volumeMounts:
        - {name: webhook-certs, mountPath: /tmp/k8s-webhook-server/serving-certs, readOnly: true}
        - {name: metrics-certs, mountPath: /tmp/k8s-metrics-server/metrics-certs, readOnly: true}
      terminationGracePeriodSeconds: 1
      volumes:
      - name: webhook-certs
        secret: {secretName: webhook-server-cert}
      - name: metrics-certs
        secret:
          secretName: metrics-server-cert
          items: [{key: ca.crt, path: ca.crt}, {key: tls.crt, path: tls.crt}, {key: tls.key, path: tls.key}]
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: widgets-metrics-certs
  namespace: widgets-system
spec:
  dnsNames: [SERVICE_NAME.SERVICE_NAMESPACE.svc]
  issuerRef: {kind: Issuer, name: widgets-selfsigned-issuer}
  secretName: metrics-server-cert
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: widgets-serving-cert
  namespace: widgets-system
spec:
  dnsNames:
  - widgets-webhook-service.widgets-system.svc
  - widgets-webhook-service.widgets-system.svc.cluster.local
  issuerRef: {kind: Issuer, name: widgets-selfsigned-issuer}
  secretName: webhook-server-cert
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  name: widgets-selfsigned-issuer
  namespace: widgets-system
spec:
  selfSigned: {}
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  annotations:
    cert-manager.io/inject-ca-from: widgets-system/widgets-serving-cert
  name: widgets-mutating-webhook-configuration
webhooks:
- admissionReviewVersions: [v1]
  clientConfig:
    caBundle: Cg==
    service: {name: widgets-webhook-service, namespace: widgets-system, path: /mutate}
  failurePolicy: Fail
  name: mwidget.widgets.test
  objectSelector: {matchLabels: {judge: mwidget}}
  rules: [{apiGroups: [widgets.test], apiVersions: [v1], operations: [CREATE], resources: [widgets]}]
  sideEffects: None
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  annotations:
    cert-manager.io/inject-ca-from: widgets-system/widgets-serving-cert
  name: widgets-validating-webhook-configuration
webhooks:
- admissionReviewVersions: [v1]
  clientConfig:
    service: {name: widgets-webhook-service, namespace: widgets-system, path: /validate}
  failurePolicy: Fail
  name: vwidget.widgets.test
  rules: [{apiGroups: [widgets.test], apiVersions: [v1], operations: [CREATE], resources: [widgets]}]
  sideEffects: None
