tag:
  name: Documents
  description: JSON objects under text ids, and batches and snapshots of them.

parameters:
  id: {description: The document's id. A `/` in it is `%2F`., schema: {$ref: Id}, example: alice}
  soft: {schema: {$ref: Soft}}
  purge: {schema: {$ref: Purge}}
  X-ThemisDB-Redundancy:
    description: A `Rule` as JSON, which the document keeps as its `_redundancy`.
    schema: {type: string}
    example: '{"replication_factor":3}'

paths:
  /api/v1/collections/{collection}/documents:
    post:
      operationId: insertDocument
      description: Without an `_id` it gets a time-ordered one. A first write makes the collection.
      parameters: {X-ThemisDB-Redundancy: {}}
      requestBody:
        required: true
        schema: {$ref: NewDocument}
        example: {name: Bob, email: bob@example.org, age: 41, city: Rome}
      responses:
        201: &created
          description: It is created.
          headers:
            X-ThemisDB-Version: &version {$ref: "#/components/headers/Version"}
            ETag: &etag {$ref: "#/components/headers/ETag"}
            Location: {$ref: "#/components/headers/Location"}
          schema: {$ref: Written}
          example: {_id: alice, _version: "1885198612345012224"}
        307: NotLeader
        409: Conflict
        422: Unprocessable

  /api/v1/collections/{collection}/documents/{id}:
    get:
      operationId: getDocument
      parameters: {If-Match: {}, If-None-Match: {}, X-ThemisDB-Min-Version: {}}
      responses:
        200: &document
          description: The document.
          headers: &tagged {X-ThemisDB-Version: *version, ETag: *etag}
          schema: {$ref: Document}
          example: {_id: alice, _version: "1885198612345012224", name: Alice, age: 30, city: Oslo}
        304: {description: It has not changed., headers: *tagged}
        307: NotLeader
        404: NotFound
        410: Gone
        412: VersionMismatch
    put:
      operationId: putDocument
      parameters: &write {If-Match: {}, If-None-Match: {}, X-ThemisDB-Redundancy: {}}
      requestBody:
        required: true
        schema: {$ref: NewDocument}
        example:
          name: Alice
          email: alice@example.org
          age: 30
          city: Oslo
          bio: Watches barn owls
          tags: [birds]
          at: [10.75, 59.91]
          embedding: {$vector: [0.5, 0.25, 0]}
      responses:
        200: {description: It is replaced., headers: *tagged, schema: {$ref: Written}}
        201: *created
        307: NotLeader
        409: Conflict
        412: VersionMismatch
        422: Unprocessable
    patch:
      operationId: patchDocument
      parameters: *write
      requestBody:
        required: true
        schema: {$ref: Patch}
        examples:
          merge: {value: {age: 31, nickname: null}}
          json_patch: {value: [{op: add, path: /tags/-, value: maps}]}
          operators: {value: {$inc: {visits: 1}, $set: {address.zip: "0150"}}}
      responses:
        200: *document
        307: NotLeader
        404: NotFound
        409: Conflict
        412: VersionMismatch
        422: Unprocessable
    delete:
      operationId: deleteDocument
      parameters: &conditions {If-Match: {}, If-None-Match: {}}
      responses: {204: Deleted, 307: NotLeader, 404: NotFound, 412: VersionMismatch}

  /api/v1/collections/{collection}/documents/{id}/restore:
    post:
      operationId: restoreDocument
      parameters: *conditions
      responses:
        200: *document
        307: NotLeader
        404: NotFound
        409: Conflict
        412: VersionMismatch
        422: Unprocessable

  /api/v1/batch:
    post:
      operationId: writeBatch
      description: Each operation sees those before it. An error names its `operation`.
      requestBody:
        required: true
        schema:
          type: object
          required: [operations]
          additionalProperties: false
          properties:
            operations: {type: array, items: {$ref: Operation}}
        example:
          operations:
            - {op: check, collection: users, id: alice}
            - {op: put, collection: accounts, id: a, document: {balance: 20}}
            - {op: patch, collection: accounts, id: a, patch: {$inc: {balance: -5}}}
            - {op: insert, collection: ledger, document: {account: a, amount: -5}}
      responses:
        200:
          description: All are committed.
          headers: &versioned {X-ThemisDB-Version: *version}
          schema:
            type: object
            required: [version, results]
            properties:
              version: {$ref: Version}
              results:
                type: array
                items:
                  allOf:
                    - $ref: Written
                    - properties: {created: {type: boolean}, deleted: {type: boolean}}
          example:
            version: "1885198612345012224"
            results: [{_id: a, _version: "1885198612345012224", created: true}]
        307: NotLeader
        404: NotFound
        409: Conflict
        412: VersionMismatch
        422: Unprocessable

  /api/v1/snapshots:
    post:
      operationId: createSnapshot
      requestBody:
        schema:
          type: object
          additionalProperties: false
          properties:
            ttl_seconds: {type: integer, minimum: 1, maximum: 3600, default: 300}
        example: {ttl_seconds: 600}
      responses:
        201:
          description: Reads that pass `snapshot` see this moment, until it expires or a restart.
          headers: *versioned
          schema:
            type: object
            required: [snapshot, expires_at, version]
            properties:
              snapshot: {type: string}
              expires_at: {$ref: Time}
              version: {$ref: Version}
        307: NotLeader

  /api/v1/snapshots/{id}:
    delete:
      operationId: releaseSnapshot
      parameters:
        id: {description: The snapshot., schema: {type: string}, example: SNAPSHOT_ID}
      responses:
        204: {description: It is released.}
        307: NotLeader
        404: NotFound

components:
  schemas:
    Id:
      description: 1 to 512 bytes of text other than `.` and `..`.
      type: string
      minLength: 1
      maxLength: 512
    GivenId: {type: [string, integer], description: An id. An integer means its digits.}
    Soft: {type: boolean, default: false, description: Hides it so that it can be restored.}
    Purge: {type: boolean, default: false, description: Erases its history too.}

    NewDocument:
      description: Any object. `{"$binary":BASE64}` stores bytes and `{"$vector":[…]}` float32s.
      type: object
      additionalProperties: true
      properties:
        _id: {$ref: GivenId}
        _redundancy:
          description: Its own policy, which stays until a write names another or null.
          anyOf: [{$ref: Rule}, {type: "null"}]

    Document:
      description: Its fields follow these in the order written.
      type: object
      required: [_id, _version]
      additionalProperties: true
      properties:
        _id: {$ref: Id}
        _version: {$ref: Version}
        _created: {$ref: Time, description: With `meta`.}
        _deleted: {$ref: TimeOrNull, description: With `meta`. Null unless it is soft-deleted.}
        _redundancy: {$ref: Rule}

    Written:
      type: object
      required: [_id, _version]
      properties:
        _id: {$ref: Id}
        _version: {$ref: Version}

    Patch:
      oneOf:
        - description: A merge patch (RFC 7396), or update operators on dotted paths.
          type: object
          additionalProperties: true
          properties:
            $set: &by_path {type: object, additionalProperties: true}
            $unset: *by_path
            $inc: {type: object, additionalProperties: {type: number}}
            $push: *by_path
            $pull: *by_path
            $addToSet: *by_path
        - description: A JSON Patch (RFC 6902).
          type: array
          items:
            type: object
            required: [op, path]
            properties:
              op: {type: string, enum: [add, remove, replace, move, copy, test]}
              path: {type: string}
              from: {type: string}
              value: {}

    Operation:
      type: object
      required: [op, collection]
      additionalProperties: false
      properties:
        op: {type: string, enum: [insert, put, patch, delete, check, restore]}
        collection: {$ref: Name}
        id: {$ref: GivenId, description: Only `insert` can do without.}
        document: {$ref: NewDocument, description: For `insert` and `put`.}
        patch: {$ref: Patch}
        if_version: {$ref: Version, description: A 412 unless the document is at this version.}
        soft: {$ref: Soft}
        purge: {$ref: Purge}
