image: {repository: acme/certwright, tag: hsm}
imagePullSecrets: [{name: pull}]
clusterAuthorityNamespaces: [pki, certwright-system]
podAnnotations: {acme.internal/team: pki}
priorityClassName: system-cluster-critical
nodeSelector: {acme.internal/hsm: "true"}
tolerations: [{key: acme.internal/hsm, operator: Exists}]
extraArgs: [--pkcs11-module=/hsm/library.so]
extraEnv: [{name: HSM_CONF, value: /etc/hsm/conf}]
extraVolumes: [{name: hsm, configMap: {name: hsm}}]
extraVolumeMounts: [{name: hsm, mountPath: /etc/hsm}]
