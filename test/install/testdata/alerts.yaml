# For `promtool test rules`. Time starts at 0, and a sample is a minute.
rule_files: [../../../config/prometheus/alerts.yaml]
tests:

- name: a standby is no fault, and no leader is
  interval: 1m
  input_series:
  - series: 'leader_election_master_status{name="certwright", instance="a"}'
    values: '1x20 0x20'
  - series: 'leader_election_master_status{name="certwright", instance="b"}'
    values: '0x40'
  - series: 'leader_election_master_status{name="other"}'
    values: '1x40'
  alert_rule_test:
  - eval_time: 25m
    alertname: CertwrightNoLeader
  - eval_time: 35m
    alertname: CertwrightNoLeader
    exp_alerts:
    - exp_labels: {severity: critical}
      exp_annotations:
        summary: No replica of Certwright leads, so nothing is renewed. Check its pods and their logs.

- name: one alert for two replicas, through a change of reason
  interval: 1m
  input_series:
  - series: 'certwright_ready{kind="CertificateRequest", object_namespace="shop", name="web", reason="IssuerNotFound", instance="a"}'
    values: '0x9 stale'
  - series: 'certwright_ready{kind="CertificateRequest", object_namespace="shop", name="web", reason="Denied", instance="a"}'
    values: '_x10 0x20'
  - series: 'certwright_ready{kind="CertificateRequest", object_namespace="shop", name="web", reason="Denied", instance="b"}'
    values: '_x10 0x20'
  - series: 'certwright_ready{kind="CertificateRequest", object_namespace="shop", name="fine", reason="Issued"}'
    values: '1x30'
  alert_rule_test:
  - eval_time: 14m
    alertname: CertwrightNotReady
  - eval_time: 16m
    alertname: CertwrightNotReady
    exp_alerts:
    - exp_labels: {severity: warning, kind: CertificateRequest, object_namespace: shop, name: web}
      exp_annotations:
        summary: CertificateRequest shop/web is not ready. Its Ready condition has the remedy.

- name: a lost key does not wait
  interval: 1m
  input_series:
  - series: 'certwright_ready{kind="CertificateAuthority", object_namespace="shop", name="root", reason="KeyLost"}'
    values: '0x5'
  - series: 'certwright_ready{kind="CertificateRequest", object_namespace="shop", name="web", reason="Denied"}'
    values: '0x5'
  alert_rule_test:
  - eval_time: 2m
    alertname: CertwrightKeyLost
    exp_alerts:
    - exp_labels: {severity: critical, kind: CertificateAuthority, object_namespace: shop, name: root}
      exp_annotations:
        summary: CertificateAuthority shop/root has lost its key. Restore its Secret.

- name: a renewal is overdue unless it happened, or is being published
  interval: 1m
  input_series:
  - series: 'certwright_renewal_timestamp_seconds{kind="CertificateRequest", object_namespace="shop", name="late"}'
    values: '600x40'
  - series: 'certwright_renewal_timestamp_seconds{kind="CertificateRequest", object_namespace="shop", name="renewed"}'
    values: '600x11 9000x30'
  - series: 'certwright_renewal_timestamp_seconds{kind="CertificateAuthority", object_namespace="shop", name="root"}'
    values: '600x40'
  - series: 'certwright_rotation_phase{kind="CertificateAuthority", object_namespace="shop", name="root", phase="Publishing"}'
    values: '1x40'
  alert_rule_test:
  - eval_time: 20m
    alertname: CertwrightRenewalOverdue
  - eval_time: 30m
    alertname: CertwrightRenewalOverdue
    exp_alerts:
    - exp_labels: {severity: warning, kind: CertificateRequest, object_namespace: shop, name: late}
      exp_annotations:
        summary: CertificateRequest shop/late was not renewed when it was due.

- name: expiry is judged by the length of life
  interval: 1m
  input_series:
  - series: 'certwright_not_before_timestamp_seconds{kind="CertificateRequest", object_namespace="shop", name="hour"}'
    values: '0x70'
  - series: 'certwright_expiry_timestamp_seconds{kind="CertificateRequest", object_namespace="shop", name="hour"}'
    values: '3600x70'
  - series: 'certwright_not_before_timestamp_seconds{kind="CertificateRequest", object_namespace="shop", name="punctual"}'
    values: '0x70'
  - series: 'certwright_expiry_timestamp_seconds{kind="CertificateRequest", object_namespace="shop", name="punctual"}'
    values: '3600x58 7200x11'
  - series: 'certwright_renewal_timestamp_seconds{kind="CertificateRequest", object_namespace="shop", name="punctual"}'
    values: '3540x58 7140x11'
  - series: 'certwright_not_before_timestamp_seconds{kind="CertificateAuthority", object_namespace="shop", name="year-left"}'
    values: '-700000000x70'
  - series: 'certwright_expiry_timestamp_seconds{kind="CertificateAuthority", object_namespace="shop", name="year-left"}'
    values: '31000000x70'
  alert_rule_test:
  - eval_time: 50m
    alertname: CertwrightExpiring
  - eval_time: 57m
    alertname: CertwrightExpiring
    exp_alerts:
    - exp_labels: {severity: critical, kind: CertificateRequest, object_namespace: shop, name: hour}
      exp_annotations:
        summary: CertificateRequest shop/hour is near or past its expiry, with no renewal ahead.
  - eval_time: 65m
    alertname: CertwrightExpiring
    exp_alerts:
    - exp_labels: {severity: critical, kind: CertificateRequest, object_namespace: shop, name: hour}
      exp_annotations:
        summary: CertificateRequest shop/hour is near or past its expiry, with no renewal ahead.

- name: a root is flagged in its last 30 days
  interval: 1m
  input_series:
  - series: 'certwright_not_before_timestamp_seconds{kind="CertificateAuthority", object_namespace="shop", name="root"}'
    values: '-700000000x5'
  - series: 'certwright_expiry_timestamp_seconds{kind="CertificateAuthority", object_namespace="shop", name="root"}'
    values: '2500000x5'
  alert_rule_test:
  - eval_time: 2m
    alertname: CertwrightExpiring
    exp_alerts:
    - exp_labels: {severity: critical, kind: CertificateAuthority, object_namespace: shop, name: root}
      exp_annotations:
        summary: CertificateAuthority shop/root is near or past its expiry, with no renewal ahead.

- name: a rotation may wait for time, and not long for anything else
  interval: 1m
  input_series:
  - series: 'certwright_rotation_phase{kind="CertificateAuthority", object_namespace="shop", name="stuck", phase="Reissuing"}'
    values: '1x70'
  - series: 'certwright_rotation_phase{kind="CertificateAuthority", object_namespace="shop", name="patient", phase="Retiring"}'
    values: '1x70'
  - series: 'certwright_rotation_wait_end_timestamp_seconds{kind="CertificateAuthority", object_namespace="shop", name="patient"}'
    values: '86400x70'
  alert_rule_test:
  - eval_time: 55m
    alertname: CertwrightRotationStuck
  - eval_time: 65m
    alertname: CertwrightRotationStuck
    exp_alerts:
    - exp_labels: {severity: warning, kind: CertificateAuthority, object_namespace: shop, name: stuck, phase: Reissuing}
      exp_annotations:
        summary: CertificateAuthority shop/stuck is stuck in Reissuing. See status.rotation.waitingFor.

- name: blocked dependants
  interval: 1m
  input_series:
  - series: 'certwright_blocked_dependants{kind="CertificateAuthority", object_namespace="shop", name="root"}'
    values: '2x20'
  - series: 'certwright_blocked_dependants{kind="CertificateAuthority", object_namespace="shop", name="fine"}'
    values: '0x20'
  alert_rule_test:
  - eval_time: 10m
    alertname: CertwrightDependantsBlocked
  - eval_time: 20m
    alertname: CertwrightDependantsBlocked
    exp_alerts:
    - exp_labels: {severity: warning, kind: CertificateAuthority, object_namespace: shop, name: root}
      exp_annotations:
        summary: CertificateAuthority shop/root has dependants that a rotation would leave behind. See status.blocked.

- name: unconfirmed pods
  interval: 1m
  input_series:
  - series: 'certwright_unconfirmed_pods{kind="HMACKey", object_namespace="shop", name="hooks"}'
    values: '3x10'
  - series: 'certwright_unconfirmed_pods{kind="CertificateAuthority", object_namespace="shop", name="fine"}'
    values: '0x10'
  alert_rule_test:
  - eval_time: 1m
    alertname: CertwrightPodsUnconfirmed
  - eval_time: 3m
    alertname: CertwrightPodsUnconfirmed
    exp_alerts:
    - exp_labels: {severity: warning, kind: HMACKey, object_namespace: shop, name: hooks}
      exp_annotations:
        summary: HMACKey shop/hooks is rotating, and some pods may fail. See status.rotation.unconfirmedPods.

- name: a CRL of an hour that is not refreshed, beside one that is
  interval: 1m
  input_series:
  - series: 'certwright_crl_age_seconds{kind="CertificateAuthority", object_namespace="shop", name="root", key="old"}'
    values: '0+60x60'
  - series: 'certwright_crl_expiry_timestamp_seconds{kind="CertificateAuthority", object_namespace="shop", name="root", key="old"}'
    values: '3600x60'
  - series: 'certwright_crl_age_seconds{kind="CertificateAuthority", object_namespace="shop", name="root", key="new"}'
    values: '0+60x29 0+60x30'
  - series: 'certwright_crl_expiry_timestamp_seconds{kind="CertificateAuthority", object_namespace="shop", name="root", key="new"}'
    values: '3600x29 5400x30'
  alert_rule_test:
  - eval_time: 45m
    alertname: CertwrightCRLExpiring
  - eval_time: 55m
    alertname: CertwrightCRLExpiring
    exp_alerts:
    - exp_labels: {severity: critical, kind: CertificateAuthority, object_namespace: shop, name: root}
      exp_annotations:
        summary: CertificateAuthority shop/root has a CRL in the last fifth of its life, or past it.

- name: errors that last, and not one that passes or another operator's
  interval: 1m
  input_series:
  - series: 'certwright_issuances_total{job="certwright", instance="a", kind="HMACKey"}'
    values: '0x50'
  - series: 'controller_runtime_reconcile_errors_total{job="certwright", instance="a", controller="trust"}'
    values: '0+1x50'
  - series: 'controller_runtime_reconcile_errors_total{job="certwright", instance="a", controller="hmackey"}'
    values: '0 1x49'
  - series: 'controller_runtime_reconcile_errors_total{job="other", instance="b", controller="certificaterequest"}'
    values: '0+1x50'
  alert_rule_test:
  - eval_time: 20m
    alertname: CertwrightErrors
  - eval_time: 40m
    alertname: CertwrightErrors
    exp_alerts:
    - exp_labels: {severity: warning, controller: trust}
      exp_annotations:
        summary: Certwright's trust controller keeps failing. Its log says why.

- name: a namespace that stays unserved, and not one whose Role comes late
  interval: 1m
  input_series:
  - series: 'certwright_namespace_served{object_namespace="shop", instance="a"}'
    values: '0x20'
  - series: 'certwright_namespace_served{object_namespace="bank", instance="a"}'
    values: '0x5 1x14'
  alert_rule_test:
  - eval_time: 14m
    alertname: CertwrightNamespaceUnserved
  - eval_time: 16m
    alertname: CertwrightNamespaceUnserved
    exp_alerts:
    - exp_labels: {severity: warning, object_namespace: shop}
      exp_annotations:
        summary: Certwright may not read namespace shop, so nothing there is renewed. Create it and its Role, or take it out of watchNamespaces.
