# CEL rules and patterns that are new since the release, and that take all that it
# took, although the check cannot prove so. "make record-release" empties the list.
#
# - field: HMACKey/v1.spec.rotation.every
#   rule: the new rule or pattern, exactly
#   reason: why it refuses nothing that the release took
