group: fairfill.io
scope: Cluster
names:
  kind: Queue
  plural: queues
  singular: queue
  # Volcano and KAI have queues too.
  shortNames: [ffq]
versions:
  - name: v1
    served: true
    storage: true
    subresources:
      status: {}
    additionalPrinterColumns:
      - {name: Path, type: string, jsonPath: .status.path, priority: 1}
      - {name: Weight, type: number, jsonPath: .spec.weight}
      - {name: Used, type: string, jsonPath: .status.summary.used}
      - {name: Fair share, type: string, jsonPath: .status.summary.fairShare}
      - {name: Waiting, type: string, jsonPath: .status.summary.waiting}
      - {name: Valid, type: string, jsonPath: '.status.conditions[?(@.type=="Valid")].status'}
      - {name: Message, type: string, jsonPath: '.status.conditions[?(@.type=="Valid")].message', priority: 1}
    schema:
      openAPIV3Schema:
        description: >-
          The terms on which fairfill serves a tenant. It holds the pods of the namespace of the same name,
          and of those whose annotation fairfill/queue is its path.
        type: object
        properties:
          spec:
            type: object
            default: {}
            properties:
              path:
                description: Its place in the tree of queues, such as research/vision. The default is the object's name.
                type: string
                maxLength: 253
                pattern: '^[^/\p{C} ]([^/\p{C}]*[^/\p{C} ])?(/[^/\p{C} ]([^/\p{C}]*[^/\p{C} ])?){0,15}$'
              weight:
                description: Its claim beside its siblings.
                type: number
                default: 1
                minimum: 0
                exclusiveMinimum: true
                maximum: 1000000
              guarantee:
                description: By resource, what it is served before anything else, and wins back by eviction.
                type: object
                maxProperties: 64
                additionalProperties: &amount
                  x-kubernetes-int-or-string: true
                  anyOf: [{type: integer}, {type: string}]
                  minimum: 0
                  maxLength: 40
                  pattern: '^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTP]i|[mkMGTP]|[eE][-+]?[0-9]+)?$'
              limit:
                description: By resource, the most that it may hold.
                type: object
                maxProperties: 64
                additionalProperties: *amount
              priority:
                description: Among its siblings. After guarantees and before shares, the greater goes first.
                type: integer
                format: int32
              order:
                description: How it ranks its own jobs of equal priority. The default is fair.
                type: string
                enum: [fair, fifo]
              preemptWithin:
                description: What lets one of its pods evict another. The default is priority.
                type: string
                enum: [priority, share, none]
              maxTasks:
                description: The most pods that it may run.
                type: integer
                format: int64
                minimum: 0
              maxJobs:
                description: The most frameworks that it may contain. A framework is the pods of one owner and shape.
                type: integer
                format: int64
                minimum: 0
              maxRuntime:
                description: How long its pods may run, such as 12h or 7d. It is their default and their ceiling, and spares services.
                type: string
                maxLength: 40
                pattern: '^([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+$'
              selector:
                description: A label selector, such as pool=research, for the only nodes that its pods may use.
                type: string
                maxLength: 16384
          status:
            description: How well it is served, with the queues below it.
            type: object
            properties:
              path: {type: string}
              used: &amounts
                type: object
                additionalProperties: {type: string}
              fairShare: *amounts
              waiting: *amounts
              tasks: {type: integer, format: int64}
              waitingTasks: {type: integer, format: int64}
              summary: *amounts
              conditions:
                type: array
                x-kubernetes-list-type: map
                x-kubernetes-list-map-keys: [type]
                items:
                  type: object
                  required: [type, status]
                  properties:
                    type: {type: string}
                    status: {type: string}
                    reason: {type: string}
                    message: {type: string}
                    observedGeneration: {type: integer, format: int64}
                    lastTransitionTime: {type: string, format: date-time}
