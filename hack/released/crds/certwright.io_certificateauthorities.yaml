# Recorded by "make record-release". Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: certificateauthorities.certwright.io
spec:
  group: certwright.io
  names:
    categories:
    - certwright
    kind: CertificateAuthority
    listKind: CertificateAuthorityList
    plural: certificateauthorities
    shortNames:
    - cwca
    singular: certificateauthority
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
    - jsonPath: .status.rotation.phase
      name: Rotation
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
              additionalRoots:
                items:
                  properties:
                    authorityRef:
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
                    configMapRef:
                      properties:
                        key:
                          maxLength: 253
                          type: string
                        name:
                          maxLength: 253
                          type: string
                          x-kubernetes-validations:
                          - rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                      required:
                      - name
                      type: object
                    pem:
                      maxLength: 131072
                      minLength: 1
                      type: string
                    secretRef:
                      properties:
                        key:
                          maxLength: 253
                          type: string
                        name:
                          maxLength: 253
                          type: string
                          x-kubernetes-validations:
                          - rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                      required:
                      - name
                      type: object
                  type: object
                  x-kubernetes-validations:
                  - rule: '[has(self.authorityRef), has(self.configMapRef), has(self.secretRef),
                      has(self.pem)].filter(set, set).size() == 1'
                maxItems: 16
                type: array
              clusterSigner:
                properties:
                  trustDomain:
                    maxLength: 253
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('^[a-z0-9_]([-a-z0-9_]*[a-z0-9_])?([.][a-z0-9_]([-a-z0-9_]*[a-z0-9_])?)*$')
                type: object
              compromisedKeys:
                items:
                  maxLength: 128
                  type: string
                maxItems: 256
                type: array
              deletionPolicy:
                enum:
                - Retain
                - Delete
                type: string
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
              external:
                properties:
                  chain:
                    maxLength: 131072
                    type: string
                type: object
              hash:
                enum:
                - sha224
                - sha256
                - sha384
                - sha512
                type: string
              import:
                properties:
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
                  secretName:
                    maxLength: 253
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                required:
                - secretName
                type: object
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
              policy:
                items:
                  properties:
                    dnsNames:
                      items:
                        type: string
                      maxItems: 256
                      type: array
                    emailAddresses:
                      items:
                        type: string
                      maxItems: 256
                      type: array
                    ipRanges:
                      items:
                        format: cidr
                        type: string
                      maxItems: 256
                      type: array
                    maxValidity:
                      maxLength: 32
                      type: string
                      x-kubernetes-validations:
                      - rule: self.matches('[1-9]')
                      - rule: self.matches('^([0-9]+[smhdwy])+$')
                    namespaceSelector:
                      properties:
                        matchExpressions:
                          items:
                            properties:
                              key:
                                type: string
                              operator:
                                type: string
                              values:
                                items:
                                  type: string
                                type: array
                                x-kubernetes-list-type: atomic
                            required:
                            - key
                            - operator
                            type: object
                          type: array
                          x-kubernetes-list-type: atomic
                        matchLabels:
                          additionalProperties:
                            type: string
                          type: object
                      type: object
                      x-kubernetes-map-type: atomic
                    namespaces:
                      items:
                        maxLength: 63
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                        type: string
                      maxItems: 1000
                      minItems: 1
                      type: array
                    subjects:
                      items:
                        type: string
                      maxItems: 256
                      type: array
                    templates:
                      items:
                        type: string
                      maxItems: 64
                      type: array
                    uris:
                      items:
                        type: string
                      maxItems: 256
                      type: array
                  type: object
                  x-kubernetes-validations:
                  - rule: has(self.namespaces) != has(self.namespaceSelector)
                maxItems: 256
                type: array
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
                  pkcs11:
                    properties:
                      pinSecretRef:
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
                      uri:
                        maxLength: 1024
                        type: string
                        x-kubernetes-validations:
                        - rule: self.startsWith('pkcs11:')
                        - rule: '!self.matches(''(?i)[:;?&](module-(name|path)|pin-(value|source))='')'
                    required:
                    - pinSecretRef
                    - uri
                    type: object
                type: object
                x-kubernetes-validations:
                - rule: '!(has(self.algorithm) && has(self.pkcs11))'
              renewBefore:
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - rule: self.matches('^([0-9]+[smhdwy])+$')
              requireExistingKey:
                type: boolean
              revocation:
                properties:
                  crlValidity:
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('[1-9]')
                    - rule: self.matches('^([0-9]+[smhdwy])+$')
                  url:
                    maxLength: 512
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('^https?://[^/?#@ ]+(/[^?# ]*)?$')
                type: object
              revoke:
                items:
                  properties:
                    reason:
                      enum:
                      - unspecified
                      - keyCompromise
                      - cACompromise
                      - affiliationChanged
                      - superseded
                      - cessationOfOperation
                      - certificateHold
                      - privilegeWithdrawn
                      - aACompromise
                      type: string
                    serial:
                      maxLength: 128
                      minLength: 1
                      type: string
                  required:
                  - serial
                  type: object
                maxItems: 1000
                type: array
              rotation:
                properties:
                  overlap:
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('^([0-9]+[smhdwy])+$')
                  pods:
                    properties:
                      timeout:
                        maxLength: 32
                        type: string
                        x-kubernetes-validations:
                        - rule: self.matches('^([0-9]+[smhdwy])+$')
                      waitFor:
                        enum:
                        - Labeled
                        - All
                        type: string
                    type: object
                  propagation:
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('^([0-9]+[smhdwy])+$')
                type: object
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
              templates:
                items:
                  properties:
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
                    name:
                      maxLength: 63
                      minLength: 1
                      type: string
                      x-kubernetes-validations:
                      - rule: '!(self in [''root_ca'', ''ca'', ''server'', ''client'',
                          ''ocsp_responder''])'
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
                      maxItems: 256
                      type: array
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
                    template:
                      maxLength: 63
                      type: string
                    validity:
                      maxLength: 32
                      type: string
                      x-kubernetes-validations:
                      - rule: self.matches('[1-9]')
                      - rule: self.matches('^([0-9]+[smhdwy])+$')
                  required:
                  - name
                  type: object
                  x-kubernetes-validations:
                  - rule: '!has(self.serial) || !has(self.serial.value)'
                  - rule: '!(has(self.validity) && has(self.notAfter))'
                  - rule: '!(has(self.notBefore) && has(self.notAfter)) || ![self.notBefore,
                      self.notAfter].all(t, t.matches(''^[-0-9]{10}T[:.0-9]{8,}(Z|[-+][0-9]{2}:[0-9]{2})$''))
                      || timestamp(self.notBefore) < timestamp(self.notAfter)'
                maxItems: 64
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              trust:
                properties:
                  clusterTrustBundle:
                    type: boolean
                  configMapName:
                    maxLength: 253
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                  files:
                    additionalProperties:
                      type: string
                    maxProperties: 32
                    type: object
                  namespaceSelector:
                    properties:
                      matchExpressions:
                        items:
                          properties:
                            key:
                              type: string
                            operator:
                              type: string
                            values:
                              items:
                                type: string
                              type: array
                              x-kubernetes-list-type: atomic
                          required:
                          - key
                          - operator
                          type: object
                        type: array
                        x-kubernetes-list-type: atomic
                      matchLabels:
                        additionalProperties:
                          type: string
                        type: object
                    type: object
                    x-kubernetes-map-type: atomic
                  pkcs12:
                    type: boolean
                  publicRoots:
                    type: boolean
                  secretName:
                    maxLength: 253
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                type: object
                x-kubernetes-validations:
                - rule: has(self.configMapName) || has(self.secretName) || has(self.clusterTrustBundle)
              validity:
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - rule: self.matches('[1-9]')
                - rule: self.matches('^([0-9]+[smhdwy])+$')
            type: object
            x-kubernetes-validations:
            - rule: '[has(self.issuerRef), has(self.__import__), has(self.external)].filter(set,
                set).size() <= 1'
            - rule: '!has(self.__import__) || !(has(self.subject) || has(self.privateKey)
                && has(self.privateKey.algorithm))'
            - rule: '!(has(self.__import__) || has(self.external)) || !(has(self.template)
                || has(self.validity) || has(self.notBefore) || has(self.notAfter)
                || has(self.hash) || has(self.serial) || has(self.extensions))'
            - rule: '!(has(self.validity) && has(self.notAfter))'
            - rule: '!(has(self.notBefore) && has(self.notAfter)) || ![self.notBefore,
                self.notAfter].all(t, t.matches(''^[-0-9]{10}T[:.0-9]{8,}(Z|[-+][0-9]{2}:[0-9]{2})$''))
                || timestamp(self.notBefore) < timestamp(self.notAfter)'
          status:
            default:
              observedGeneration: -1
            properties:
              blocked:
                items:
                  properties:
                    kind:
                      type: string
                    message:
                      type: string
                    name:
                      type: string
                    namespace:
                      type: string
                  type: object
                type: array
              certificate:
                type: string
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
              csr:
                type: string
              earlierRotates:
                items:
                  type: string
                type: array
              fingerprint:
                type: string
              formerIssuers:
                items:
                  type: string
                type: array
              issuer:
                type: string
              issuersAbove:
                items:
                  type: string
                type: array
              keyID:
                type: string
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
              retiredKeys:
                items:
                  properties:
                    id:
                      type: string
                    stolen:
                      type: boolean
                  type: object
                type: array
              revoked:
                format: int32
                type: integer
              rotation:
                properties:
                  dependants:
                    format: int32
                    type: integer
                  moved:
                    format: int32
                    type: integer
                  phase:
                    type: string
                  retiringKeys:
                    format: int32
                    type: integer
                  unconfirmedPods:
                    properties:
                      count:
                        format: int32
                        type: integer
                      pods:
                        items:
                          properties:
                            message:
                              type: string
                            name:
                              type: string
                            namespace:
                              type: string
                          type: object
                        type: array
                    type: object
                  until:
                    format: date-time
                    type: string
                  waitingFor:
                    type: string
                type: object
              secretName:
                type: string
              serial:
                type: string
              trustedRoots:
                items:
                  type: string
                type: array
              unlistedRevocations:
                items:
                  properties:
                    reason:
                      type: string
                    serial:
                      type: string
                    time:
                      format: date-time
                      type: string
                  type: object
                type: array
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
        - rule: '(has(self.spec.secretName) ? self.spec.secretName : self.metadata.name)
            == (has(oldSelf.spec.secretName) ? oldSelf.spec.secretName : self.metadata.name)'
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
