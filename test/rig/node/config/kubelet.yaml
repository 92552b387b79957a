apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
volumePluginDir: /run/node/volumeplugins

# How soon a volume follows its Secret. At the default of a minute, each rotation would take several.
syncFrequency: 2s

# It manages none of the host's resources, and so minds none of their limits.
cgroupsPerQOS: false
enforceNodeAllocatable: []
failCgroupV1: false
failSwapOn: false
oomScoreAdj: 0
evictionHard: {memory.available: 1Mi}
localStorageCapacityIsolation: false
imageGCHighThresholdPercent: 100
makeIPTablesUtilChains: false

# There is no DNS, and a pod that asks is refused at once.
clusterDNS: [127.0.0.1]
resolvConf: ""

# Only the node's own network can reach its port.
authentication: {anonymous: {enabled: true}, webhook: {enabled: false}}
authorization: {mode: AlwaysAllow}
