tag:
  name: Indexes
  description: Value, expiry, text, n-gram, geo, vector and graph indexes.

parameters:
  name: {schema: {$ref: Name}, example: email}

paths:
  /api/v1/collections/{collection}/indexes:
    get:
      operationId: listIndexes
      parameters: &read {X-ThemisDB-Min-Version: {}}
      responses:
        200:
          description: By name.
          headers: &version {X-ThemisDB-Version: {$ref: "#/components/headers/Version"}}
          schema:
            type: object
            required: [indexes, next_cursor]
            properties:
              indexes: {type: array, items: {$ref: Index}}
              next_cursor: {$ref: Cursor}
        307: NotLeader
        404: NotFound

  /api/v1/collections/{collection}/indexes/{name}:
    get:
      operationId: getIndex
      parameters: *read
      responses:
        200:
          description: The index.
          headers: *version
          schema: {$ref: Index}
          example:
            {name: email, type: value, fields: [email], unique: true, sparse: false, state: ready,
             entries: 1200, size_bytes: 48211}
        307: NotLeader
        404: NotFound
    put:
      operationId: putIndex
      description: Writes go on while it is built. Another index of this name is a 409.
      requestBody:
        required: true
        schema: {$ref: IndexDefinition}
        examples:
          value: {value: {fields: [email], unique: true}}
          partial: {value: {fields: [city, age], where: age >= 18}}
          ttl: {value: {type: ttl, ttl_seconds: 0, from: field, fields: [expires_at]}}
          text: {value: {type: text, fields: [name, bio], weights: {name: 3}}}
          ngram: {value: {type: ngram, fields: [name]}}
          geo: {value: {type: geo, fields: [at]}}
          vector: {value: {type: vector, fields: [embedding], dimensions: 3}}
          graph: {value: {type: graph, fields: [from, to]}}
      responses:
        200: {description: The same index exists., headers: *version, schema: {$ref: Index}}
        201: {description: It is ready., headers: *version, schema: {$ref: Index}}
        202: Accepted
        307: NotLeader
        409: Conflict
        422: Unprocessable
    delete:
      operationId: dropIndex
      responses: {204: Deleted, 307: NotLeader, 404: NotFound}

  /api/v1/collections/{collection}/indexes/{name}/rebuild:
    post:
      operationId: rebuildIndex
      responses:
        200: {description: The new copy serves., headers: *version, schema: {$ref: Index}}
        202: Accepted
        307: NotLeader
        404: NotFound

  /api/v1/collections/{collection}/indexes/{name}/verify:
    post:
      operationId: verifyIndex
      responses:
        200:
          description: The entries that it lacks, those too many, and the documents compared.
          headers: *version
          schema:
            type: object
            required: [missing, extra, documents]
            properties:
              missing: {$ref: Count}
              extra: {$ref: Count}
              documents: {$ref: Count}
          example: {missing: 0, extra: 0, documents: 1200}
        202: Accepted
        307: NotLeader
        404: NotFound

  /api/v1/admin/ttl/sweep:
    post:
      operationId: sweepExpired
      responses:
        200:
          description: How many documents were removed.
          headers: *version
          schema:
            allOf:
              - $ref: Deletions
              - properties:
                  damaged_collections: {$ref: Strings, description: Those it could not sweep.}
        307: NotLeader

components:
  schemas:
    Index:
      allOf:
        - $ref: Build
        - $ref: IndexDefinition
        - properties:
            unlinked: {$ref: Count, description: Vectors that wait to be linked.}
            memory_bytes: {$ref: Count, description: Of a vector index that is loaded.}

    Build:
      type: object
      required: [name, state, entries, size_bytes]
      properties:
        name: {$ref: Name}
        state: {type: string, enum: [building, ready]}
        rebuilding: {type: boolean}
        entries: {$ref: Count}
        size_bytes: {$ref: Count, description: An estimate.}

    IndexDefinition:
      oneOf:
        - $ref: ValueIndex
        - $ref: TtlIndex
        - $ref: TextIndex
        - $ref: NgramIndex
        - $ref: GeoIndex
        - $ref: VectorIndex
        - $ref: GraphIndex

    ValueIndex:
      description: Serves equality, ranges, prefixes and sorts.
      type: object
      required: [fields]
      properties:
        type: {type: string, const: value}
        fields: &several {type: array, items: {type: string}, minItems: 1, maxItems: 32}
        unique: {type: boolean, default: false, description: Null and absent never conflict.}
        sparse: {type: boolean, default: false, description: Omits documents with no such field.}
        filter: {$ref: Filter}
        where: {$ref: Where}

    TtlIndex:
      description: Expires a document some time after its last write, or after a field's time.
      type: object
      required: [type, ttl_seconds]
      properties:
        type: {type: string, const: ttl}
        fields: {type: array, items: {type: string}, maxItems: 1}
        ttl_seconds: {type: number, minimum: 0}
        from: {type: string, enum: [write, field], default: write}

    TextIndex:
      description: Serves a search by `text`.
      type: object
      required: [type, fields]
      properties:
        type: {type: string, const: text}
        fields: *several
        language: {type: string, default: english, description: A Snowball language or `none`.}
        weights:
          description: By field. The default is 1.
          type: object
          additionalProperties: {type: number, minimum: 0.001, maximum: 100000}

    NgramIndex:
      description: Serves `$contains`, `$startsWith` and `$endsWith`.
      type: object
      required: [type, fields]
      properties:
        type: {type: string, const: ngram}
        fields: &one {type: array, items: {type: string}, minItems: 1, maxItems: 1}

    GeoIndex:
      description: Serves `near` and `$geoWithin`. `fields` hold a point, or its two coordinates.
      type: object
      required: [type, fields]
      properties:
        type: {type: string, const: geo}
        fields: {type: array, items: {type: string}, minItems: 1, maxItems: 2}

    VectorIndex:
      description: Serves a search by `vector`.
      type: object
      required: [type, fields, dimensions]
      properties:
        type: {type: string, const: vector}
        fields: *one
        dimensions: {type: integer, minimum: 1}
        metric: {type: string, enum: [cosine, l2, dot], default: cosine}
        m: {type: integer, minimum: 2, maximum: 256, default: 16}
        ef_construction: {type: integer, minimum: 1, default: 200}

    GraphIndex:
      description: Makes each document an edge, from the id in one field to that in the other.
      type: object
      required: [type, fields]
      properties:
        type: {type: string, const: graph}
        fields: {type: array, items: {type: string}, minItems: 2, maxItems: 2}
        vertices: {$ref: Name, description: The collection whose ids those are.}
