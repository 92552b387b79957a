image:
  repository: certwright
  # Defaults to the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# One leads. All of them serve revocation and metrics.
replicas: 2

# Look after only these namespaces, with a Role in each and no ClusterRole.
# Empty is the whole cluster.
watchNamespaces: []

# Authorities in these namespaces may write trust copies elsewhere, use PKCS#11
# and be cluster signers.
clusterAuthorityNamespaces: [certwright-system]

# Let the operator patch Deployments, StatefulSets and DaemonSets, to roll those
# with the label certwright.io/restart. At most maxRestarts roll at once.
restarts: true
maxRestarts: 10

# Let it patch webhook configurations, CRDs and APIServices, to keep the caBundle
# of those with the annotation certwright.io/inject-ca-from.
injection: true

# Let it write requests for the Services, Ingresses, Gateways and ListenerSets with
# the annotation certwright.io/issuer. A Service's full name ends in clusterDomain.
annotations: true
clusterDomain: cluster.local

# Install and upgrade the CRDs. Uninstalling never removes them.
crds: true

# Create the operator's ClusterRole, or its Roles, and bind them. Only someone who
# has those permissions may, and a namespace's admin does not.
operatorRole: true

# Create the ClusterRoles for people: certwright-view, certwright-edit and
# certwright-authority-edit.
userRoles: true

# Create a ServiceMonitor and a PrometheusRule, for the Prometheus Operator.
prometheus:
  enabled: false
  # Whatever your Prometheus selects them by.
  labels: {}

# debug, info or error.
logLevel: info

# There is no memory limit, because use grows with the number of certificates.
resources:
  requests:
    cpu: 50m
    memory: 128Mi

podAnnotations: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []

# For a PKCS#11 library and its configuration.
extraArgs: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
