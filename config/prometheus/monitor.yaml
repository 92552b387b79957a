# Generated from config/chart/templates/monitor.yaml by 'make generate'. DO NOT EDIT.
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: certwright
  namespace: "certwright-operator"
  labels:
    app.kubernetes.io/name: certwright
spec:
  groups:
  - name: certwright
    rules:
    - alert: CertwrightNoLeader
      annotations:
        summary: No replica of Certwright leads, so nothing is renewed. Check its pods
          and their logs.
      expr: absent(leader_election_master_status{name="certwright"} == 1)
      for: 10m
      labels:
        severity: critical
    - alert: CertwrightNamespaceUnserved
      annotations:
        summary: Certwright may not read namespace {{ $labels.object_namespace }}, so
          nothing there is renewed. Create it and its Role, or take it out of watchNamespaces.
      expr: min by (object_namespace) (certwright_namespace_served) == 0
      for: 15m
      labels:
        severity: warning
    - alert: CertwrightNotReady
      annotations:
        summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name
          }} is not ready. Its Ready condition has the remedy.'
      expr: max by (kind, object_namespace, name) (certwright_ready) == 0
      for: 15m
      labels:
        severity: warning
    - alert: CertwrightKeyLost
      annotations:
        summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name
          }} has lost its key. Restore its Secret.'
      expr: max by (kind, object_namespace, name) (certwright_ready{reason="KeyLost"})
        == 0
      for: 1m
      labels:
        severity: critical
    - alert: CertwrightRenewalOverdue
      annotations:
        summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name
          }} was not renewed when it was due.'
      expr: time() > max by (kind, object_namespace, name) (certwright_renewal_timestamp_seconds)
        unless on (kind, object_namespace, name) certwright_rotation_phase{phase="Publishing"}
      for: 15m
      labels:
        severity: warning
    - alert: CertwrightExpiring
      annotations:
        summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name
          }} is near or past its expiry, with no renewal ahead.'
      expr: |
        max by (kind, object_namespace, name) (certwright_expiry_timestamp_seconds) - time()
          < clamp_max(max by (kind, object_namespace, name) (certwright_expiry_timestamp_seconds - certwright_not_before_timestamp_seconds) / 10, 30 * 86400)
        unless on (kind, object_namespace, name) certwright_renewal_timestamp_seconds > time()
      for: 1m
      labels:
        severity: critical
    - alert: CertwrightRotationStuck
      annotations:
        summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name
          }} is stuck in {{ $labels.phase }}. See status.rotation.waitingFor.'
      expr: max by (kind, object_namespace, name, phase) (certwright_rotation_phase)
        unless on (kind, object_namespace, name) certwright_rotation_wait_end_timestamp_seconds
        > time()
      for: 1h
      labels:
        severity: warning
    - alert: CertwrightDependantsBlocked
      annotations:
        summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name
          }} has dependants that a rotation would leave behind. See status.blocked.'
      expr: max by (kind, object_namespace, name) (certwright_blocked_dependants) >
        0
      for: 15m
      labels:
        severity: warning
    - alert: CertwrightPodsUnconfirmed
      annotations:
        summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name
          }} is rotating, and some pods may fail. See status.rotation.unconfirmedPods.'
      expr: max by (kind, object_namespace, name) (certwright_unconfirmed_pods) > 0
      for: 2m
      labels:
        severity: warning
    - alert: CertwrightCRLExpiring
      annotations:
        summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name
          }} has a CRL in the last fifth of its life, or past it.'
      expr: max by (kind, object_namespace, name) (certwright_crl_expiry_timestamp_seconds
        - time() < bool certwright_crl_age_seconds / 4) == 1
      for: 5m
      labels:
        severity: critical
    - alert: CertwrightErrors
      annotations:
        summary: Certwright's {{ $labels.controller }} controller keeps failing. Its
          log says why.
      expr: sum by (controller) (rate(controller_runtime_reconcile_errors_total[20m])
        and on (job, instance) certwright_issuances_total) > 0
      for: 30m
      labels:
        severity: warning
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: certwright
  namespace: "certwright-operator"
  labels:
    app.kubernetes.io/name: certwright
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: certwright
      app.kubernetes.io/component: metrics
  endpoints:
  - port: metrics
