tag:
  name: Blobs
  description: >-
    The store's files and their fragments. With `global.enable_blob_tracking` false, all but flush
    and compaction are a 400.

parameters:
  type: {schema: {$ref: BlobType}}
  tier: {schema: {$ref: Tier}}
  health: {schema: {$ref: BlobHealth}}

paths:
  /api/v1/admin/blobs:
    get:
      operationId: listBlobs
      responses:
        200: &blobs
          description: By id.
          schema:
            type: object
            required: [blobs, next_cursor]
            properties:
              blobs: {type: array, items: {$ref: Blob}}
              next_cursor: {$ref: Cursor}
        307: NotLeader

  /api/v1/admin/collections/{collection}/blobs:
    get:
      operationId: listCollectionBlobs
      description: Shared blobs, such as the log, are listed for every collection.
      parameters:
        collection: {description: Or `~timeseries`., schema: {type: string}}
      responses: {200: *blobs, 307: NotLeader, 404: NotFound}

  /api/v1/admin/blobs/stats:
    get:
      operationId: getBlobStats
      parameters: &only
        collection: {description: Only this collection or `~timeseries`., schema: {type: string}}
      responses:
        200:
          description: The totals.
          schema:
            type: object
            required: [total_blobs, healthy_blobs, degraded_blobs, lost_blobs, total_bytes,
                       redundant_bytes, blobs_by_type, blobs_by_tier, repair_operations,
                       tier_transitions, tolerates]
            properties:
              total_blobs: {$ref: Count}
              healthy_blobs: {$ref: Count}
              degraded_blobs: {$ref: Count}
              lost_blobs: {$ref: Count}
              total_bytes: {$ref: Count, description: Their logical size.}
              redundant_bytes: {$ref: Count, description: What is stored beyond that.}
              blobs_by_type: &counts {type: object, additionalProperties: {$ref: Count}}
              blobs_by_tier: *counts
              repair_operations: {$ref: Count}
              tier_transitions: {$ref: Count}
              tolerates: {anyOf: [{$ref: Tolerates}, {type: "null"}]}
        307: NotLeader
        404: NotFound

  /api/v1/admin/blobs/{id}:
    get:
      operationId: getBlob
      parameters: &id
        id: {description: The blob's id., schema: {type: string}, example: blob_5f0c2e9a71d4}
      responses:
        200:
          description: The blob.
          schema: {$ref: Blob}
          example:
            id: blob_5f0c2e9a71d4
            type: SST_L2_PLUS
            collection: users
            file: 000123.sst
            size_bytes: 67108864
            tier: hot
            health: healthy
            reason: null
            tolerates: 0
            redundancy:
              {mode: MIRROR, replication_factor: 1, current_copies: 1, required_copies: 1,
               healthy: true, source: blob_types.SST_L2_PLUS}
            locations:
              - {shard: ssd1, path: /mnt/ssd1/…, tier: hot, checksum: "sha256:…",
                 size_bytes: 67174400, created_at: &then "2026-12-21T18:51:12.418Z",
                 is_parity: false, chunk_index: 0, healthy: true}
            zone_copy: null
            lifecycle:
              {created_at: *then, last_accessed: *then, last_verified: null,
               scheduled_tier_down: null, tier_history: [{tier: hot, from: *then, to: null}]}
            stats: {read_count: 12, write_count: 1, last_compaction: *then, compression_ratio: 1}
        307: NotLeader
        404: NotFound

  /api/v1/admin/blobs/{id}/redundancy:
    patch:
      operationId: encodeBlob
      description: "`PARITY` on a live log or manifest is a 422."
      parameters: *id
      requestBody:
        required: true
        schema: {$ref: Layout}
        examples:
          mirror: {value: {mode: MIRROR, replication_factor: 4}}
          parity: {value: {mode: PARITY, data_shards: 3, parity_shards: 2}}
      responses: &changed
        200: &blob {description: The blob afterwards., schema: {$ref: Blob}}
        202: Accepted
        307: NotLeader
        404: NotFound
        422: Unprocessable

  /api/v1/admin/blobs/{id}/tier:
    post:
      operationId: moveBlob
      parameters: *id
      requestBody:
        required: true
        schema:
          type: object
          required: [target_tier]
          additionalProperties: false
          properties:
            target_tier: {$ref: Tier}
        example: {target_tier: warm}
      responses: *changed

  /api/v1/admin/blobs/{id}/repair:
    post:
      operationId: repairBlob
      parameters: *id
      responses: {200: *blob, 202: Accepted, 307: NotLeader, 404: NotFound}

  /api/v1/admin/scrub:
    post:
      operationId: scrub
      parameters:
        repair: {description: False only reports., schema: {type: boolean, default: true}}
      responses:
        200:
          description: What it found.
          schema:
            type: object
            required: [checked, corrupt, repaired, lost]
            properties:
              checked: {$ref: Count}
              corrupt: {$ref: Count}
              repaired: {$ref: Count}
              lost: {$ref: Strings, description: The blobs that are beyond repair.}
          example: {checked: 214, corrupt: 1, repaired: 1, lost: []}
        202: Accepted
        307: NotLeader

  /api/v1/admin/flush:
    post:
      operationId: flush
      parameters: *only
      responses: &done
        200:
          description: It is done.
          schema: {type: object, required: [done], properties: {done: {type: boolean}}}
        202: Accepted
        307: NotLeader
        404: NotFound

  /api/v1/admin/compact:
    post:
      operationId: compact
      parameters: *only
      responses: *done

components:
  schemas:
    BlobType:
      type: string
      enum: [SST_L0, SST_L1, SST_L2_PLUS, WAL, MANIFEST, METADATA, INDEX_VECTOR, INDEX_GRAPH,
             INDEX_FTS, BLOB_LARGE, CUSTOM]
    BlobHealth: {type: string, enum: [healthy, degraded, lost]}
    Tolerates: {type: integer, description: How many more targets can fail with no data lost.}

    Blob:
      type: object
      required: [id, type, collection, file, size_bytes, tier, health, reason, tolerates,
                 redundancy, locations, zone_copy, lifecycle, stats]
      properties:
        id: {type: string}
        type: {$ref: BlobType}
        collection: {type: [string, "null"], description: Null if all share it.}
        file: {type: string}
        size_bytes: {$ref: Count}
        tier: {$ref: Tier}
        health: {$ref: BlobHealth}
        reason: {type: [string, "null"], description: Why it is not healthy.}
        tolerates: {$ref: Tolerates}
        redundancy:
          description: A mirror has `replication_factor` in place of the shard counts.
          type: object
          required: [mode, current_copies, required_copies, healthy, source]
          properties:
            mode: {type: string, enum: [MIRROR, PARITY]}
            replication_factor: {type: integer}
            data_shards: {type: integer}
            parity_shards: {type: integer}
            current_copies: {type: integer, description: Its good fragments.}
            required_copies: {type: integer}
            healthy: {type: boolean}
            source: {type: string, description: The setting that gives it its policy.}
        locations: {type: array, items: {$ref: Fragment}}
        zone_copy:
          description: Its copy in the bucket of another zone.
          type: [array, "null"]
          items: {$ref: Fragment}
        lifecycle:
          type: object
          required: [created_at, last_accessed, last_verified, scheduled_tier_down, tier_history]
          properties:
            created_at: {$ref: Time}
            last_accessed: {$ref: Time}
            last_verified: {$ref: TimeOrNull}
            scheduled_tier_down: {$ref: TimeOrNull}
            tier_history:
              type: array
              items:
                type: object
                required: [tier, from, to]
                properties:
                  tier: {$ref: Tier}
                  from: {$ref: Time}
                  to: {$ref: TimeOrNull}
        stats:
          type: object
          required: [read_count, write_count, last_compaction, compression_ratio]
          properties:
            read_count: {$ref: Count}
            write_count: {$ref: Count}
            last_compaction: {$ref: TimeOrNull}
            compression_ratio: {type: number}

    Fragment:
      type: object
      required: [shard, path, tier, checksum, size_bytes, created_at, is_parity, chunk_index,
                 healthy]
      properties:
        shard: {type: string, description: The target's id.}
        path: {type: string, description: The real file or object.}
        tier: {$ref: Tier}
        checksum: {type: [string, "null"], pattern: "^sha256:"}
        size_bytes: {$ref: Count}
        created_at: {$ref: Time}
        is_parity: {type: boolean}
        chunk_index: {type: integer}
        healthy: {type: boolean}
