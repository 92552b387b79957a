# Every replica reports every object, so each rule folds the replicas into one.
groups:
- name: certwright
  rules:
  - alert: CertwrightNoLeader
    expr: absent(leader_election_master_status{name="certwright"} == 1)
    for: 10m
    labels:
      severity: critical
    annotations:
      summary: No replica of Certwright leads, so nothing is renewed. Check its pods and their logs.

  - alert: CertwrightNamespaceUnserved
    expr: min by (object_namespace) (certwright_namespace_served) == 0
    for: 15m
    labels:
      severity: warning
    annotations:
      summary: Certwright may not read namespace {{ $labels.object_namespace }}, so nothing there is renewed. Create it and its Role, or take it out of watchNamespaces.

  # Not by reason: one that changes would start the wait again.
  - alert: CertwrightNotReady
    expr: max by (kind, object_namespace, name) (certwright_ready) == 0
    for: 15m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name }} is not ready. Its Ready condition has the remedy.'

  - alert: CertwrightKeyLost
    expr: max by (kind, object_namespace, name) (certwright_ready{reason="KeyLost"}) == 0
    for: 1m
    labels:
      severity: critical
    annotations:
      summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name }} has lost its key. Restore its Secret.'

  - alert: CertwrightRenewalOverdue
    expr: time() > max by (kind, object_namespace, name) (certwright_renewal_timestamp_seconds) unless on (kind, object_namespace, name) certwright_rotation_phase{phase="Publishing"}
    for: 15m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name }} was not renewed when it was due.'

  # A share of the life suits an hour's certificate and a root alike. The cap
  # keeps a root from paging for the last years of its life.
  - alert: CertwrightExpiring
    expr: |
      max by (kind, object_namespace, name) (certwright_expiry_timestamp_seconds) - time()
        < clamp_max(max by (kind, object_namespace, name) (certwright_expiry_timestamp_seconds - certwright_not_before_timestamp_seconds) / 10, 30 * 86400)
      unless on (kind, object_namespace, name) certwright_renewal_timestamp_seconds > time()
    for: 1m
    labels:
      severity: critical
    annotations:
      summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name }} is near or past its expiry, with no renewal ahead.'

  # A wait for time to pass may take a month, and is no fault until it is over.
  - alert: CertwrightRotationStuck
    expr: max by (kind, object_namespace, name, phase) (certwright_rotation_phase) unless on (kind, object_namespace, name) certwright_rotation_wait_end_timestamp_seconds > time()
    for: 1h
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name }} is stuck in {{ $labels.phase }}. See status.rotation.waitingFor.'

  - alert: CertwrightDependantsBlocked
    expr: max by (kind, object_namespace, name) (certwright_blocked_dependants) > 0
    for: 15m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name }} has dependants that a rotation would leave behind. See status.blocked.'

  # Short, since an HMAC key's default propagation is ten minutes.
  - alert: CertwrightPodsUnconfirmed
    expr: max by (kind, object_namespace, name) (certwright_unconfirmed_pods) > 0
    for: 2m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name }} is rotating, and some pods may fail. See status.rotation.unconfirmedPods.'

  - alert: CertwrightCRLExpiring
    expr: max by (kind, object_namespace, name) (certwright_crl_expiry_timestamp_seconds - time() < bool certwright_crl_age_seconds / 4) == 1
    for: 5m
    labels:
      severity: critical
    annotations:
      summary: '{{ $labels.kind }} {{ $labels.object_namespace }}/{{ $labels.name }} has a CRL in the last fifth of its life, or past it.'

  # Other operators have this counter too; the join keeps only Certwright's.
  - alert: CertwrightErrors
    expr: sum by (controller) (rate(controller_runtime_reconcile_errors_total[20m]) and on (job, instance) certwright_issuances_total) > 0
    for: 30m
    labels:
      severity: warning
    annotations:
      summary: Certwright's {{ $labels.controller }} controller keeps failing. Its log says why.
