tag:
  name: Targets
  description: The directories and buckets that hold fragments, and what their loss costs.

paths:
  /api/v1/admin/targets:
    get:
      operationId: listTargets
      responses:
        200:
          description: In the order of the configuration.
          schema:
            type: object
            required: [targets, next_cursor]
            properties:
              targets: {type: array, items: {$ref: Target}}
              next_cursor: {$ref: Cursor}
          example:
            targets:
              - {id: ssd1, path: /mnt/ssd1, tier: hot, zone: null, state: online,
                 used_bytes: 67174400, free_bytes: 412316860416, reason: null}
            next_cursor: null
        307: NotLeader

  /api/v1/admin/targets/{id}/replace:
    post:
      operationId: replaceTarget
      parameters: &id
        id: {description: The target's id., schema: {type: string}, example: ssd1}
      responses: &afterwards
        200:
          description: The target afterwards, and the blobs that are beyond repair.
          schema:
            allOf:
              - oneOf:
                  - $ref: Target
                  - description: It has left the store.
                    type: object
                    required: [id, removed]
                    properties: {id: {type: string}, removed: {type: boolean}}
              - {required: [lost], properties: {lost: {$ref: Strings}}}
        202: Accepted
        307: NotLeader
        404: NotFound

  /api/v1/admin/targets/{id}/drain:
    post:
      operationId: drainTarget
      parameters: *id
      responses: *afterwards

  /api/v1/admin/impact:
    get:
      operationId: getImpact
      parameters:
        targets:
          description: Their ids.
          required: true
          schema: {$ref: Strings}
          explode: false
          example: [ssd1, ssd2]
      responses:
        200:
          description: The state without them. Nothing is changed.
          schema:
            type: object
            required: [lost_collections, lost_blobs, degraded_blobs, read_only, start_needs_force]
            properties:
              lost_collections: {$ref: Strings}
              lost_blobs: {$ref: Count}
              degraded_blobs: {$ref: Count}
              read_only: {type: boolean, description: Too few would be left to take writes.}
              start_needs_force: {type: boolean, description: It would need `--force-degraded`.}
          example:
            {lost_collections: [], lost_blobs: 0, degraded_blobs: 31, read_only: false,
             start_needs_force: false}
        307: NotLeader
        404: NotFound

  /api/v1/admin/overview:
    get:
      operationId: getOverview
      parameters:
        without:
          description: Judges as if the targets with these ids were lost.
          schema: {$ref: Strings}
          explode: false
          example: [ssd1]
      responses:
        200:
          description: The shared blobs, and then those of each collection.
          schema:
            type: object
            required: [groups]
            properties:
              groups: {type: array, items: {$ref: BlobGroup}}
        307: NotLeader
        404: NotFound

  /api/v1/admin/collections/{collection}/accept-loss:
    post:
      operationId: acceptLoss
      description: Export with `salvage` first to keep what can still be read.
      responses:
        200:
          description: Nothing is discarded unless it is damaged.
          schema:
            type: object
            required: [damaged, discarded, families, readable_documents, indexes, views]
            properties:
              damaged: {type: boolean}
              discarded: {type: boolean}
              families: {$ref: Strings, description: The column families that have lost blobs.}
              readable_documents: {$ref: Count}
              indexes: {$ref: Strings}
              views: {$ref: Strings}
        307: NotLeader
        404: NotFound

components:
  schemas:
    Target:
      type: object
      required: [id, path, tier, zone, state, used_bytes, free_bytes, reason]
      properties:
        id: {type: string}
        path: {type: string}
        tier: {$ref: Tier}
        zone: {type: [string, "null"]}
        state: {type: string, enum: [online, offline, blank, foreign, draining]}
        used_bytes: {$ref: Count}
        free_bytes:
          description: Null for a bucket, or if it is not online.
          type: [integer, "null"]
          format: int64
        reason: {type: [string, "null"], description: Why it takes no fragments.}

    BlobGroup:
      type: object
      required: [collection, tolerates, healthy_blobs, degraded_blobs, lost_blobs, size_bytes,
                 layouts, fragments]
      properties:
        collection: {type: [string, "null"], description: Null for the shared blobs.}
        tolerates: {$ref: Tolerates}
        healthy_blobs: {$ref: Count}
        degraded_blobs: {$ref: Count}
        lost_blobs: {$ref: Count}
        size_bytes: {$ref: Count}
        layouts:
          description: How many blobs have each layout.
          type: object
          additionalProperties: {$ref: Count}
        fragments:
          description: What each target holds of them.
          type: array
          items:
            type: object
            required: [target, copies, data, parity, unreadable, size_bytes]
            properties:
              target: {type: string}
              copies: {$ref: Count}
              data: {$ref: Count}
              parity: {$ref: Count}
              unreadable: {$ref: Count, description: These are in none of the other counts.}
              size_bytes: {$ref: Count}
