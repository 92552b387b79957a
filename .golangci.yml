version: "2"

run:
  tests: true
  build-tags: [cluster]
  allow-serial-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - ginkgolinter
    - gocritic
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    depguard:
      rules:
        pkg:
          files: ["${base-path}/pkg/**", "!$test"]
          deny:
            - pkg: k8s.io
              desc: pkg/ is for use without Kubernetes
            - pkg: sigs.k8s.io
              desc: pkg/ is for use without Kubernetes
            - pkg: certwright.io/certwright/api
              desc: imports run from cmd to controllers to api and pkg
            - pkg: certwright.io/certwright/controllers
              desc: imports run from cmd to controllers to api and pkg
        decisions:
          files:
            - ${base-path}/internal/annotated/**
            - ${base-path}/internal/dependants/**
            - ${base-path}/internal/engine/**
            - ${base-path}/internal/hierarchy/**
            - ${base-path}/internal/inject/**
            - ${base-path}/internal/keystore/**
            - ${base-path}/internal/plan/**
            - ${base-path}/internal/resource/**
            - ${base-path}/internal/workload/**
          deny:
            - pkg: k8s.io/client-go
              desc: a decision reads through its Env, and writes nothing
            - pkg: sigs.k8s.io/controller-runtime
              desc: a decision reads through its Env, and writes nothing
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      enable-default-rules: true
      rules:
        - name: dot-imports
          arguments:
            - allowed-packages:
                - github.com/onsi/ginkgo/v2
                - github.com/onsi/gomega
                - github.com/onsi/gomega/gstruct
    staticcheck:
      dot-import-whitelist:
        - github.com/onsi/ginkgo/v2
        - github.com/onsi/gomega
        - github.com/onsi/gomega/gstruct
  exclusions:
    generated: strict
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - certwright.io/certwright

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
