# The folder "issued" is what `certwright issue` made of this, after a whole rotation,
# and "backup" is the root's folder in Publishing. Its keys are throwaway ones: trust none.
apiVersion: certwright.io/v1
kind: CertificateAuthority
metadata: {name: root, annotations: {certwright.io/rotate: "2"}}
spec:
  rotation: {propagation: 1s, overlap: 1s}
