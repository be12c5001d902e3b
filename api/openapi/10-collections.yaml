tag:
  name: Collections
  description: Collections, their settings and their policies.

paths:
  /api/v1/collections:
    get:
      operationId: listCollections
      parameters: &read {X-ThemisDB-Min-Version: {}}
      responses:
        200:
          description: Those that the token covers, by name.
          headers: &version {X-ThemisDB-Version: {$ref: "#/components/headers/Version"}}
          schema:
            type: object
            required: [collections, next_cursor]
            properties:
              collections: {type: array, items: {$ref: Collection}}
              next_cursor: {$ref: Cursor}

  /api/v1/collections/{collection}:
    get:
      operationId: getCollection
      parameters: *read
      responses:
        200: &collection
          description: The collection.
          headers: *version
          schema: {$ref: Collection}
          example:
            name: users
            count: 1200
            size_bytes: 284113
            compaction: level
            history: {enabled: true, retention: 30d}
            indexes: [email]
            views: []
        307: NotLeader
        404: NotFound
    put:
      operationId: putCollection
      description: Switching off history or encryption takes an explicit false or null.
      requestBody:
        schema: {$ref: Settings}
        example:
          description: People who can sign in
          schema: {type: object, properties: {age: {type: integer}}}
          history: {enabled: true, retention: 30d}
          changefeed: {values: true}
          redundancy: {mode: MIRROR, replication_factor: 3}
          blob_overrides: {SST_L2_PLUS: {erasure_coding: {data_shards: 2, parity_shards: 2}}}
          field_overrides: {password_hash: {encryption: AES_256_GCM}}
      responses:
        200: *collection
        201: {description: It is created., headers: *version, schema: {$ref: Collection}}
        307: NotLeader
        409: Conflict
        422: Unprocessable
    patch:
      operationId: patchCollection
      description: A key that a configuration file sets is a 409.
      requestBody:
        schema:
          description: A merge patch (RFC 7396) of `Settings`. Null restores a default.
          type: object
          additionalProperties: true
        example: {description: null, changefeed: {retention: 30d}}
      responses:
        200: *collection
        307: NotLeader
        404: NotFound
        409: Conflict
        422: Unprocessable
    delete:
      operationId: dropCollection
      responses: {204: Deleted, 307: NotLeader, 404: NotFound}

  /api/v1/admin/encryption/rotate:
    post:
      operationId: rotateKeys
      responses:
        200:
          description: Every encrypted value is under the newest key.
          schema:
            type: object
            required: [key, rotated]
            properties:
              key: {type: string, description: Its id.}
              rotated: {$ref: Count}
          example: {key: k2, rotated: 1200}
        202: Accepted
        307: NotLeader
        422: Unprocessable

components:
  schemas:
    Collection:
      description: Only `name` is given if a change was made but the collection cannot be read.
      allOf:
        - type: object
          required: [name]
          properties:
            name: {$ref: Name}
            count: {type: [integer, "null"], description: Null if a table cannot be read.}
            size_bytes: {$ref: Count, description: An estimate.}
            damaged: {type: boolean, description: It has lost data.}
            migrating: {type: boolean, description: Its fields are moving to new policies.}
            mending: {type: boolean, description: Its indexes are being rebuilt after a loss.}
            indexes: {$ref: Strings}
            views: {$ref: Strings}
        - $ref: Settings

    Settings:
      type: object
      properties:
        description: {type: string}
        schema:
          description: A JSON Schema (draft 7) that every document must meet.
          type: [object, boolean]
          additionalProperties: true
        compaction: {type: string, enum: [level, universal, fifo], default: level}
        fifo_max_mb:
          description: With `fifo`, the oldest documents are dropped past this size.
          type: integer
          default: 1024
        history:
          type: [object, boolean, "null"]
          properties:
            enabled: {type: boolean, default: true}
            retention: {$ref: Retention, default: forever}
        changefeed:
          type: [object, boolean]
          properties:
            enabled: {type: boolean, default: true}
            values: {type: boolean, default: false, description: Adds `old` and `new` to changes.}
            retention: {$ref: Retention, default: 7d}
        redundancy: {$ref: Rule}
        blob_overrides:
          description: By the type of blob.
          type: object
          additionalProperties: {$ref: Rule}
        field_overrides:
          description: By the name of a top-level field or an attachment.
          type: object
          additionalProperties: {$ref: FieldRule}

    Layout:
      type: object
      properties:
        mode: &mode {type: string, enum: [MIRROR, PARITY, NONE]}
        redundancy_mode: *mode
        replication_factor: {type: integer, minimum: 1}
        data_shards: &shards {type: integer, minimum: 1}
        parity_shards: *shards
        erasure_coding:
          type: object
          additionalProperties: false
          properties: {data_shards: *shards, parity_shards: *shards}
        stripe_size_kb: {type: integer, minimum: 1}

    Rule:
      description: How some data is kept. Rules merge key by key, and read back as written.
      allOf:
        - $ref: Layout
        - type: object
          properties:
            tier: {$ref: Tier}
            priority: {type: string, enum: [CRITICAL, HIGH, NORMAL, LOW, EPHEMERAL]}
            sync_write: {type: boolean}
            write_concern: {$ref: WriteConcern}
            read_preference: {type: string, enum: [NEAREST, PRIMARY, ROUND_ROBIN]}
            geo_replicate: {type: boolean, description: It survives the loss of any one zone.}
            auto_tier_down: {type: boolean}
            tier_down_after_days: &length {type: number, minimum: 0}
            retention_hours: *length
            retention_days: *length
            backup_on_change: {type: boolean}
            version_history: {type: integer, minimum: 0}
            rebuild_on_loss: {type: boolean}

    FieldRule:
      description: The mode `NONE` keeps a field in memory only.
      allOf:
        - $ref: Rule
        - type: object
          properties:
            encryption: {enum: [AES_256_GCM, false, null]}
            ttl_hours: {type: number, description: It disappears this long after it was written.}
