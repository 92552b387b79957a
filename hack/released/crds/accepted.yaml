# CEL rules and patterns that are new since the release, and that take all that it
# took, although the check cannot prove so. "make record-release" empties the list.
#
# - field: HMACKey/v1.spec.rotation.every
#   rule: the new rule or pattern, exactly
#   reason: why it refuses nothing that the release took
- field: CertificateRequest/v1
  rule: has(self.spec.dnsNames) || has(self.spec.subject) || has(self.spec.ipAddresses) || has(self.spec.emailAddresses) || has(self.spec.uris) || has(self.spec.csr) || has(self.spec.csrRef) || has(self.spec.otherNames)
  reason: It is the released rule with one more alternative.
