# CEL rules and patterns that are new since the release, and that take all that it
# took, although the check cannot prove so. "make record-release" empties the list.
#
# - field: HMACKey/v1.spec.rotation.every
#   rule: the new rule or pattern, exactly
#   reason: why it refuses nothing that the release took
- field: CertificateRequest/v1
  rule: has(self.spec.dnsNames) || has(self.spec.subject) || has(self.spec.ipAddresses) || has(self.spec.emailAddresses) || has(self.spec.uris) || has(self.spec.csr) || has(self.spec.csrRef) || has(self.spec.otherNames)
  reason: It is the released rule with one more alternative.
- field: CertificateRequest/v1.spec.notBefore
  rule: &zoned self.matches('^ *[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt ].*([A-Za-z]|[-+][0-9:]+) *$')
  reason: &wider Every date-time is a date, a T, and a time that ends in Z or an offset.
- {field: CertificateRequest/v1.spec.notAfter, rule: *zoned, reason: *wider}
- {field: CertificateAuthority/v1.spec.notBefore, rule: *zoned, reason: *wider}
- {field: CertificateAuthority/v1.spec.notAfter, rule: *zoned, reason: *wider}
- {field: "CertificateAuthority/v1.spec.templates[*].notBefore", rule: *zoned, reason: *wider}
- {field: "CertificateAuthority/v1.spec.templates[*].notAfter", rule: *zoned, reason: *wider}
- field: CertificateRequest/v1.spec
  rule: &ordered >-
    !(has(self.notBefore) && has(self.notAfter)) ||
    ![self.notBefore, self.notAfter].all(t, t.matches('^[-0-9]{10}T[:.0-9]{8,}(Z|[-+][0-9]{2}:[0-9]{2})$')) ||
    timestamp(self.notBefore) < timestamp(self.notAfter)
  reason: &released It is the released rule for times in RFC 3339, and leaves other spellings to the operator.
- {field: CertificateAuthority/v1.spec, rule: *ordered, reason: *released}
- {field: "CertificateAuthority/v1.spec.templates[*]", rule: *ordered, reason: *released}
