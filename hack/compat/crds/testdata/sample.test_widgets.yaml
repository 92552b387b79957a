apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: widgets.sample.test}
spec:
  group: sample.test
  scope: Namespaced
  names: {kind: Widget, plural: widgets, shortNames: [wd], categories: [all]}
  versions:
  - name: v1
    served: true
    subresources: {status: {}}
    additionalPrinterColumns: [{name: Phase, type: string, jsonPath: .status.phase}]
    schema:
      openAPIV3Schema:
        type: object
        # rules of the root
        properties:
          spec:
            type: object
            default: {}
            description: What is wanted.
            # rules of spec
            properties:
              # fields of spec
              hash: {type: string, enum: [a, b], default: a}
              size: {type: integer, format: int32, minimum: 1, maximum: 9}
              name: {type: string, pattern: '^a', minLength: 1, maxLength: 8}
              every: {type: string, x-kubernetes-validations: [{rule: "self != ''", message: write one}]}
              hosts: {type: array, minItems: 1, maxItems: 5, x-kubernetes-list-type: set, items: {type: string, maxLength: 63}}
              labels: {type: object, minProperties: 1, maxProperties: 4, additionalProperties: {type: boolean}}
              free: {type: object, x-kubernetes-preserve-unknown-fields: true}
              key:
                type: object
                required: [id]
                properties:
                  # fields of key
                  id: {type: string}
          status:
            type: object
            required: [phase]
            properties: {phase: {type: string}}
