tag:
  name: Queries
  description: Finding, counting, grouping and changing documents by a filter.

paths:
  /api/v1/collections/{collection}/documents:
    get:
      operationId: listDocuments
      parameters:
        prefix: {description: Keeps the ids that begin so., schema: {type: string}, example: docs/}
        delimiter:
          description: Treats ids as paths, and gives only the direct children of `prefix`.
          schema: {type: string}
          example: /
        X-ThemisDB-Min-Version: {}
      responses:
        200:
          description: A page.
          headers: &version {X-ThemisDB-Version: {$ref: "#/components/headers/Version"}}
          schema:
            allOf:
              - $ref: DocumentPage
              - properties:
                  containers: {$ref: Strings, description: With `delimiter`.}
          example:
            documents: [{_id: docs/readme, _version: "1885198612345012224"}]
            containers: [docs/2026/]
            next_cursor: null
        307: NotLeader
        404: NotFound
        410: Gone

  /api/v1/collections/{collection}/query:
    post:
      operationId: queryDocuments
      parameters: &read {X-ThemisDB-Min-Version: {}}
      requestBody:
        schema:
          type: object
          additionalProperties: false
          properties:
            filter: {$ref: Filter}
            where: {$ref: Where}
            sort: {$ref: Sort}
            fields: {$ref: Projection}
            limit: {$ref: Limit}
            cursor: {$ref: Cursor}
            snapshot: {$ref: SnapshotId}
            as_of: {$ref: AsOf}
            include_deleted: {$ref: IncludeDeleted}
            meta: {$ref: Meta}
            explain: &explain {type: boolean, default: false, description: Adds `plan`.}
            use_index: {$ref: UseIndex}
        examples:
          where: {value: {where: age >= 18, sort: [-age, name], fields: [name, age], limit: 20}}
          filter:
            value:
              filter: {$or: [{email: alice@example.org}, {name: {$contains: ob}}]}
              explain: true
      responses:
        200:
          description: A page. It may be short, so only a null `next_cursor` means the end.
          headers: *version
          schema:
            allOf:
              - $ref: DocumentPage
              - properties: {plan: {$ref: Plan}}
          example:
            documents: [{_id: alice, _version: "1885198612345012224", name: Alice, age: 30}]
            next_cursor: null
            plan: {index: email, keys_read: 1, documents_read: 1}
        307: NotLeader
        404: NotFound
        410: Gone

  /api/v1/collections/{collection}/count:
    post:
      operationId: countDocuments
      parameters: *read
      requestBody:
        schema:
          type: object
          additionalProperties: false
          properties:
            filter: {$ref: Filter}
            where: {$ref: Where}
            snapshot: {$ref: SnapshotId}
            as_of: {$ref: AsOf}
            include_deleted: {$ref: IncludeDeleted}
            explain: *explain
            use_index: {$ref: UseIndex}
        example: {filter: {age: {$gte: 18}}}
      responses:
        200:
          description: The exact number.
          headers: *version
          schema:
            type: object
            required: [count]
            properties:
              count: {$ref: Count}
              plan: {$ref: Plan}
          example: {count: 2}
        307: NotLeader
        404: NotFound
        410: Gone

  /api/v1/collections/{collection}/aggregate:
    post:
      operationId: aggregateDocuments
      parameters: *read
      requestBody:
        schema:
          type: object
          additionalProperties: false
          properties:
            filter: {$ref: Filter}
            where: {$ref: Where}
            group_by: {$ref: Strings, description: Dotted paths. Without them there is one group.}
            metrics:
              description: By the name that each gets in a group. The default is `count`.
              type: object
              additionalProperties:
                type: object
                minProperties: 1
                maxProperties: 1
                additionalProperties: false
                properties:
                  $count: {type: object, maxProperties: 0}
                  $sum: &path {type: string, description: A dotted path.}
                  $avg: *path
                  $min: *path
                  $max: *path
            limit: {$ref: Limit}
            cursor: {$ref: Cursor}
            snapshot: {$ref: SnapshotId}
            as_of: {$ref: AsOf}
            include_deleted: {$ref: IncludeDeleted}
            explain: *explain
            use_index: {$ref: UseIndex}
        example: {group_by: [city], metrics: {people: {$count: {}}, mean: {$avg: age}}}
      responses:
        200:
          description: In the order of their keys.
          headers: *version
          schema:
            type: object
            required: [groups, next_cursor]
            properties:
              groups:
                type: array
                items:
                  type: object
                  required: [key]
                  properties:
                    key: {type: object, additionalProperties: true}
                  additionalProperties: {description: A metric.}
              next_cursor: {$ref: Cursor}
              plan: {$ref: Plan}
          example: {groups: [{key: {city: Oslo}, people: 2, mean: 31.5}], next_cursor: null}
        307: NotLeader
        404: NotFound
        410: Gone

  /api/v1/collections/{collection}/update:
    post:
      operationId: updateDocuments
      description: Each document changes atomically. An error carries the counts so far.
      requestBody:
        required: true
        schema:
          type: object
          required: [patch]
          oneOf: &filtered [{required: [filter]}, {required: [where]}]
          additionalProperties: false
          properties:
            filter: {$ref: Filter}
            where: {$ref: Where}
            patch: {$ref: Patch}
            use_index: {$ref: UseIndex}
        example: {where: city == 'Oslo', patch: {$set: {country: Norway}}}
      responses:
        200:
          description: How many matched, and how many of those changed.
          headers: *version
          schema:
            type: object
            required: [matched, modified]
            properties:
              matched: {$ref: Count}
              modified: {$ref: Count}
          example: {matched: 2, modified: 1}
        307: NotLeader
        404: NotFound
        409: Conflict
        422: Unprocessable

  /api/v1/collections/{collection}/delete:
    post:
      operationId: deleteDocuments
      description: The filter `{}` means all. An error carries the count so far.
      requestBody:
        required: true
        schema:
          type: object
          oneOf: *filtered
          additionalProperties: false
          properties:
            filter: {$ref: Filter}
            where: {$ref: Where}
            use_index: {$ref: UseIndex}
            soft: {$ref: Soft}
            purge: {$ref: Purge}
        example: {filter: {city: Rome}, soft: true}
      responses:
        200:
          description: How many were deleted.
          headers: *version
          schema: {$ref: Deletions}
          example: {deleted: 1}
        307: NotLeader
        404: NotFound

components:
  schemas:
    UseIndex: {type: [string, boolean], description: An index's name. False forces a scan.}

    DocumentPage:
      type: object
      required: [documents, next_cursor]
      properties:
        documents: {type: array, items: {$ref: Document}}
        next_cursor: {$ref: Cursor}

    Plan:
      type: object
      required: [index, keys_read, documents_read]
      properties:
        index: {type: [string, "null"], description: Null if it used none.}
        indexes: {$ref: Strings, description: If an `$or` used several.}
        keys_read: {$ref: Count}
        documents_read: {$ref: Count}

    Deletions:
      type: object
      required: [deleted]
      properties:
        deleted: {$ref: Count}
