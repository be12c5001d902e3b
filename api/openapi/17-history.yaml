tag:
  name: History and changes
  description: The versions of a document, and the feed of changes in commit order.

paths:
  /api/v1/collections/{collection}/documents/{id}/history:
    get:
      operationId: listDocumentVersions
      parameters:
        field:
          description: Keeps the versions that changed this dotted path.
          schema: {type: string}
          example: age
        X-ThemisDB-Min-Version: {}
      responses:
        200:
          description: Newest first.
          headers: &version {X-ThemisDB-Version: {$ref: "#/components/headers/Version"}}
          schema:
            type: object
            required: [versions, next_cursor]
            properties:
              versions: {type: array, items: {$ref: Revision}}
              next_cursor: {$ref: Cursor}
          example:
            versions:
              - version: "1885212190812602368"
                time: "2026-12-21T18:51:12.418Z"
                operation: update
                changed: [age]
                document: {_id: alice, _version: "1885212190812602368", name: Alice, age: 31}
            next_cursor: null
        307: NotLeader
        404: NotFound

  /api/v1/collections/{collection}/changes:
    get:
      operationId: listCollectionChanges
      parameters: &follow
        since:
          description: Begins after a cursor, version, RFC 3339 time or `now`. Else at the oldest.
          schema: {type: string}
          example: now
        cursor: {description: Another name for `since`.}
        limit: {description: The most changes. A stream has no limit unless this is given.}
        wait:
          description: How many seconds to wait for a change. A stream ends after so long with none.
          schema: {type: number, minimum: 0, maximum: 86400}
        Last-Event-ID:
          description: Where a stream resumes. It beats `since`.
          schema: {type: string}
        X-ThemisDB-Min-Version: {}
      responses:
        200: &changes
          description: A page, or a stream if `Accept` is `text/event-stream`.
          headers: *version
          schema:
            type: object
            required: [changes, next_cursor]
            properties:
              changes: {type: array, items: {$ref: Change}}
              next_cursor: {type: string, description: Never null. An empty page has caught up.}
          content:
            application/json: {}
            text/event-stream:
              schema:
                description: Each event has a cursor as its `id` and a `Change` as its `data`.
                type: string
        404: NotFound
        410: Gone

  /api/v1/changes:
    get:
      operationId: listChanges
      parameters: *follow
      responses: {200: *changes, 410: Gone}

  /api/v1/admin/history/prune:
    post:
      operationId: pruneHistory
      responses:
        200: {description: How many records were removed., schema: {$ref: Deletions}}
        307: NotLeader

components:
  schemas:
    Revision:
      type: object
      required: [version, time, operation, changed, document]
      properties:
        version: {$ref: Version}
        time: {$ref: Time}
        operation: {type: string, enum: [insert, update, delete, expire]}
        soft: &soft {type: boolean, description: The delete was soft.}
        restored: &restored {type: boolean, description: The insert was a restore.}
        changed: {$ref: Strings, description: The top-level fields that differ.}
        baseline: {type: boolean, description: The version before it is not kept.}
        document: &document {anyOf: [{$ref: Document}, {type: "null"}]}

    Change:
      description: It has `old` and `new` if the collection's changefeed keeps values.
      type: object
      required: [cursor, version, time, collection, id, operation]
      properties:
        cursor: {type: string}
        version: {$ref: Version}
        time: {$ref: Time}
        collection: {$ref: Name}
        id: {type: [string, "null"], description: Null for a `drop`.}
        operation: {type: string, enum: [insert, update, delete, expire, drop]}
        soft: *soft
        restored: *restored
        purged: {type: boolean, description: The delete erased the history too.}
        old: *document
        new: *document
