# Recorded by "make record-release". Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: hmackeys.certwright.io
spec:
  group: certwright.io
  names:
    categories:
    - certwright
    kind: HMACKey
    listKind: HMACKeyList
    plural: hmackeys
    shortNames:
    - cwhk
    singular: hmackey
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.secretName
      name: Secret
      type: string
    - jsonPath: .status.keyID
      name: Key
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
              encoding:
                enum:
                - Hex
                - Base64
                - Base64URL
                - Raw
                type: string
              hash:
                enum:
                - sha256
                - sha384
                - sha512
                - sha512-224
                - sha512-256
                - sha1
                - md5
                type: string
              import:
                properties:
                  key:
                    maxLength: 253
                    type: string
                  secretName:
                    maxLength: 253
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')
                required:
                - secretName
                type: object
              length:
                format: int32
                maximum: 1024
                minimum: 16
                type: integer
              requireExistingKey:
                type: boolean
              rotation:
                properties:
                  every:
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - rule: self.matches('[1-9]')
                    - rule: self.matches('^([0-9]+[smhdwy])+$')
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
            type: object
            x-kubernetes-validations:
            - rule: '(has(self.hash) ? self.hash : ''sha256'') == (has(oldSelf.hash)
                ? oldSelf.hash : ''sha256'')'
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
              keyID:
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
