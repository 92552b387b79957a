# Recorded by "make record-release". Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: certificaterequests.certwright.io
spec:
  group: certwright.io
  names:
    categories:
    - certwright
    kind: CertificateRequest
    listKind: CertificateRequestList
    plural: certificaterequests
    shortNames:
    - cwcr
    singular: certificaterequest
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.issuer
      name: Issuer
      type: string
    - jsonPath: .status.secretName
      name: Secret
      type: string
    - jsonPath: .status.notAfter
      name: Expires
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Message
      priority: 1
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1
    schema:
      openAPIV3Schema:
        properties:
          apiVersion:
            type: string
          kind:
            type: string
          metadata:
            type: object
          spec:
            default: {}
            properties:
              csr:
                maxLength: 262144
                type: string
              csrRef:
                properties:
                  key:
                    maxLength: 253
                    minLength: 1
                    type: string
                  kind:
                    enum:
                    - Secret
                    - ConfigMap
                    type: string
                  name:
                    maxLength: 253
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                required:
                - key
                - name
                type: object
              deletionPolicy:
                enum:
                - Retain
                - Delete
                type: string
              dnsNames:
                items:
                  maxLength: 254
                  type: string
                  x-kubernetes-validations:
                  - rule: '!isIP(self)'
                  - rule: '!self.contains(''://'')'
                maxItems: 1000
                type: array
              emailAddresses:
                items:
                  maxLength: 254
                  type: string
                  x-kubernetes-validations:
                  - rule: self.contains('@')
                maxItems: 1000
                type: array
              extensions:
                properties:
                  basicConstraints:
                    properties:
                      pathLen:
                        format: int32
                        maximum: 100
                        minimum: -1
                        type: integer
                    type: object
                  caIssuers:
                    items:
                      type: string
                    maxItems: 16
                    type: array
                  certificatePolicies:
                    items:
                      type: string
                    maxItems: 32
                    type: array
                  critical:
                    properties:
                      authorityInfoAccess:
                        type: boolean
                      authorityKeyIdentifier:
                        type: boolean
                      basicConstraints:
                        type: boolean
                      certificatePolicies:
                        type: boolean
                      crlDistributionPoints:
                        type: boolean
                      extendedKeyUsage:
                        type: boolean
                      keyUsage:
                        type: boolean
                      nameConstraints:
                        type: boolean
                      ocspNoCheck:
                        type: boolean
                      subjectAltName:
                        type: boolean
                      subjectKeyIdentifier:
                        type: boolean
                    type: object
                  crlDistributionPoints:
                    items:
                      type: string
                    maxItems: 16
                    type: array
                  custom:
                    items:
                      properties:
                        critical:
                          type: boolean
                        oid:
                          maxLength: 256
                          type: string
                        value:
                          maxLength: 16384
                          type: string
                      required:
                      - oid
                      - value
                      type: object
                    maxItems: 32
                    type: array
                  extendedKeyUsage:
                    items:
                      type: string
                    maxItems: 32
                    type: array
                  keyUsage:
                    items:
                      enum:
                      - digitalSignature
                      - nonRepudiation
                      - contentCommitment
                      - keyEncipherment
                      - dataEncipherment
                      - keyAgreement
                      - keyCertSign
                      - cRLSign
                      - encipherOnly
                      - decipherOnly
                      type: string
                    maxItems: 16
                    type: array
                  nameConstraints:
                    properties:
                      excluded:
                        properties:
                          dnsNames:
                            items:
                              type: string
                            maxItems: 100
                            type: array
                          emailAddresses:
                            items:
                              type: string
                            maxItems: 100
                            type: array
                          ipRanges:
                            items:
                              type: string
                            maxItems: 100
                            type: array
                          uriDomains:
                            items:
                              type: string
                            maxItems: 100
                            type: array
                        type: object
                      permitted:
                        properties:
                          dnsNames:
                            items:
                              type: string
                            maxItems: 100
                            type: array
                          emailAddresses:
                            items:
                              type: string
                            maxItems: 100
                            type: array
                          ipRanges:
                            items:
                              type: string
                            maxItems: 100
                            type: array
                          uriDomains:
                            items:
                              type: string
                            maxItems: 100
                            type: array
                        type: object
                    type: object
                  ocspServers:
                    items:
                      type: string
                    maxItems: 16
                    type: array
                  omit:
                    items:
                      type: string
                    maxItems: 32
                    type: array
                  subjectKeyIdentifier:
                    maxLength: 192
                    type: string
                type: object
              hash:
                enum:
                - sha224
                - sha256
                - sha384
                - sha512
                type: string
              ipAddresses:
                items:
                  maxLength: 64
                  type: string
                  x-kubernetes-validations:
                  - rule: self.matches('^[][0-9a-fA-F:. ]+$')
                maxItems: 1000
                type: array
              issuerRef:
                properties:
                  name:
                    maxLength: 253
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                  namespace:
                    maxLength: 63
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('^([a-z0-9]([-a-z0-9]*[a-z0-9])?)?$')
                required:
                - name
                type: object
              notAfter:
                maxLength: 64
                type: string
                x-kubernetes-validations:
                - rule: self.matches('^ *[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt ].*([A-Za-z]|[-+][0-9:]+)
                    *$')
              notBefore:
                maxLength: 64
                type: string
                x-kubernetes-validations:
                - rule: self.matches('^ *[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt ].*([A-Za-z]|[-+][0-9:]+)
                    *$')
              otherNames:
                items:
                  properties:
                    oid:
                      maxLength: 256
                      type: string
                    utf8Value:
                      maxLength: 1024
                      minLength: 1
                      type: string
                  required:
                  - oid
                  - utf8Value
                  type: object
                maxItems: 100
                type: array
              outputs:
                properties:
                  combinedPEM:
                    type: boolean
                  der:
                    type: boolean
                  files:
                    additionalProperties:
                      type: string
                    maxProperties: 32
                    type: object
                  pkcs12:
                    properties:
                      alias:
                        maxLength: 255
                        type: string
                      passwordSecretRef:
                        properties:
                          key:
                            maxLength: 253
                            minLength: 1
                            type: string
                          name:
                            maxLength: 253
                            type: string
                            x-kubernetes-validations:
                            - rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                        required:
                        - key
                        - name
                        type: object
                    required:
                    - passwordSecretRef
                    type: object
                type: object
              privateKey:
                properties:
                  algorithm:
                    enum:
                    - ECDSA-P256
                    - ECDSA-P384
                    - ECDSA-P521
                    - RSA-2048
                    - RSA-3072
                    - RSA-4096
                    - Ed25519
                    - Ed448
                    type: string
                  encoding:
                    enum:
                    - PKCS8
                    - PKCS1
                    type: string
                  reuse:
                    type: boolean
                type: object
                x-kubernetes-validations:
                - rule: '!(has(self.encoding) && self.encoding == ''PKCS1'' && has(self.algorithm)
                    && self.algorithm in [''Ed25519'', ''Ed448''])'
              publicKey:
                maxLength: 16384
                type: string
              renewBefore:
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - rule: self.matches('^([0-9]+[smhdwy])+$')
              secretName:
                maxLength: 253
                type: string
                x-kubernetes-validations:
                - rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
              secretTemplate:
                properties:
                  annotations:
                    additionalProperties:
                      type: string
                    maxProperties: 64
                    type: object
                  labels:
                    additionalProperties:
                      type: string
                    maxProperties: 64
                    type: object
                type: object
              selfSigned:
                type: boolean
              serial:
                properties:
                  randomBytes:
                    format: int32
                    maximum: 20
                    minimum: 1
                    type: integer
                  value:
                    maxLength: 80
                    type: string
                type: object
                x-kubernetes-validations:
                - rule: '!(has(self.randomBytes) && has(self.value))'
              subject:
                maxLength: 4096
                type: string
                x-kubernetes-validations:
                - rule: size(self) == 0 || self.contains('=')
              template:
                maxLength: 63
                type: string
              uris:
                items:
                  maxLength: 2048
                  type: string
                  x-kubernetes-validations:
                  - rule: self.contains(':')
                maxItems: 1000
                type: array
              validity:
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - rule: self.matches('[1-9]')
                - rule: self.matches('^([0-9]+[smhdwy])+$')
            type: object
            x-kubernetes-validations:
            - rule: '!(has(self.privateKey) && (has(self.csr) || has(self.csrRef)
                || has(self.publicKey)) || has(self.csr) && (has(self.csrRef) || has(self.publicKey))
                || has(self.csrRef) && has(self.publicKey))'
            - rule: '!(has(self.selfSigned) && self.selfSigned && (has(self.csr) ||
                has(self.csrRef) || has(self.publicKey)))'
            - rule: '!(has(self.validity) && has(self.notAfter))'
            - rule: '!(has(self.notBefore) && has(self.notAfter)) || ![self.notBefore,
                self.notAfter].all(t, t.matches(''^[-0-9]{10}T[:.0-9]{8,}(Z|[-+][0-9]{2}:[0-9]{2})$''))
                || timestamp(self.notBefore) < timestamp(self.notAfter)'
          status:
            default:
              observedGeneration: -1
            properties:
              certificate:
                type: string
              compromisedKeys:
                items:
                  type: string
                type: array
              conditions:
                items:
                  properties:
                    lastTransitionTime:
                      format: date-time
                      type: string
                    message:
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              earlierRotates:
                items:
                  type: string
                type: array
              fingerprint:
                type: string
              issuer:
                type: string
              issuersAbove:
                items:
                  type: string
                type: array
              notAfter:
                format: date-time
                type: string
              notBefore:
                format: date-time
                type: string
              observedGeneration:
                format: int64
                type: integer
              observedRotate:
                type: string
              renewalTime:
                format: date-time
                type: string
              secretName:
                type: string
              serial:
                type: string
              usedSerials:
                items:
                  type: string
                type: array
              warnings:
                items:
                  type: string
                type: array
            type: object
        type: object
        x-kubernetes-validations:
        - rule: has(self.spec.issuerRef) != (has(self.spec.selfSigned) && self.spec.selfSigned)
        - rule: has(self.spec.dnsNames) || has(self.spec.subject) || has(self.spec.ipAddresses)
            || has(self.spec.emailAddresses) || has(self.spec.uris) || has(self.spec.csr)
            || has(self.spec.csrRef) || has(self.spec.otherNames)
    served: true
    storage: true
    subresources:
      status: {}
status:
  acceptedNames:
    kind: ""
    plural: ""
  conditions: null
  storedVersions: null
