# Recorded by "make record-release". Do not edit.
command: certwright
subcommands:
- command: completion
  subcommands:
  - command: bash
    flags:
    - bare: "true"
      default: "false"
      name: no-descriptions
      type: bool
  - command: fish
    flags:
    - bare: "true"
      default: "false"
      name: no-descriptions
      type: bool
  - command: powershell
    flags:
    - bare: "true"
      default: "false"
      name: no-descriptions
      type: bool
  - command: zsh
    flags:
    - bare: "true"
      default: "false"
      name: no-descriptions
      type: bool
- command: csr
  flags:
  - default: '[]'
    name: dns
    type: stringSlice
  - default: '[]'
    name: email
    type: stringSlice
  - default: '[]'
    name: extension
    type: stringArray
  - name: generate
    type: string
  - name: hash
    type: string
  - default: '[]'
    name: ip
    type: stringSlice
  - name: key
    type: string
  - name: password-file
    type: string
  - name: pin-file
    type: string
  - name: pkcs11-module
    type: string
  - name: public-key
    type: string
  - name: subject
    type: string
  - default: '[]'
    name: uri
    type: stringArray
- command: help
- command: hmac
  subcommands:
  - command: sign
    flags:
    - default: hex
      name: encoding
      type: string
    - default: sha256
      name: hash
      type: string
    - name: key
      type: string
  - command: verify
    flags:
    - default: sha256
      name: hash
      type: string
    - name: key
      type: string
    - name: keys
      type: string
    - name: mac
      type: string
- command: inspect
  flags:
  - default: text
    name: output
    shorthand: o
    type: string
  - name: password-file
    type: string
- command: issue
  flags:
  - default: '[certwright-system]'
    name: cluster-authority-namespaces
    type: stringSlice
  - default: '[]'
    name: filename
    shorthand: f
    type: stringArray
  - default: default
    name: namespace
    shorthand: "n"
    type: string
  - name: out
    type: string
  - name: pkcs11-module
    type: string
- command: migrate
  flags:
  - name: authority-namespace
    type: string
  - default: cert-manager
    name: cluster-resource-namespace
    type: string
  - default: '[]'
    name: filename
    shorthand: f
    type: stringArray
  - default: default
    name: namespace
    shorthand: "n"
    type: string
  - bare: "true"
    default: "false"
    name: rewrite
    type: bool
  - name: trust-namespace
    type: string
- command: operator
  flags:
  - default: '[certwright-system]'
    name: cluster-authority-namespaces
    type: stringSlice
  - default: cluster.local
    name: cluster-domain
    type: string
  - name: context
    type: string
  - default: 127.0.0.1:8081
    name: health-probe-bind-address
    type: string
  - name: kubeconfig
    type: string
  - bare: "true"
    default: "false"
    name: leader-elect
    type: bool
  - name: leader-election-namespace
    type: string
  - default: info
    name: log-level
    type: string
  - default: "10"
    name: max-restarts
    type: int
  - default: 127.0.0.1:8080
    name: metrics-bind-address
    type: string
  - name: pkcs11-module
    type: string
  - default: "0"
    name: pprof-bind-address
    type: string
  - default: "0"
    name: revocation-bind-address
    type: string
  - default: "500"
    name: revocation-rate-limit
    type: int
  - default: '[]'
    name: watch-namespaces
    type: stringSlice
- command: revoke
  flags:
  - name: context
    type: string
  - bare: "true"
    default: "false"
    name: intermediate
    type: bool
  - name: kubeconfig
    type: string
  - bare: "true"
    default: "false"
    name: print
    type: bool
  - default: unspecified
    name: reason
    type: string
  - name: serial
    type: string
- command: rotate
  flags:
  - bare: "true"
    default: "false"
    name: compromised
    type: bool
  - name: context
    type: string
  - bare: "true"
    default: "false"
    name: dry-run
    type: bool
  - name: kind
    type: string
  - name: kubeconfig
    type: string
  - name: namespace
    shorthand: "n"
    type: string
  - name: timeout
    type: string
  - bare: "true"
    default: "false"
    name: wait
    type: bool
- command: status
  flags:
  - bare: "true"
    default: "false"
    name: all-namespaces
    shorthand: A
    type: bool
  - name: context
    type: string
  - name: kubeconfig
    type: string
  - name: namespace
    shorthand: "n"
    type: string
- command: version
