tag:
  name: Views
  description: Sets and groups of documents that every write keeps up to date.

paths:
  /api/v1/collections/{collection}/views:
    get:
      operationId: listViews
      parameters: {X-ThemisDB-Min-Version: {}}
      responses:
        200:
          description: By name.
          headers: &version {X-ThemisDB-Version: {$ref: "#/components/headers/Version"}}
          schema:
            type: object
            required: [views, next_cursor]
            properties:
              views: {type: array, items: {$ref: View}}
              next_cursor: {$ref: Cursor}
        307: NotLeader
        404: NotFound

  /api/v1/collections/{collection}/views/{name}:
    get:
      operationId: getView
      parameters: &read
        name: &name {example: adults}
        X-ThemisDB-Min-Version: {}
      responses:
        200: {description: The view., headers: *version, schema: {$ref: View}}
        307: NotLeader
        404: NotFound
    put:
      operationId: putView
      description: It takes a filter, `group_by` or both. Another view of this name is a 409.
      parameters: {name: *name}
      requestBody:
        required: true
        schema: {$ref: ViewDefinition}
        example: {where: age >= 18, group_by: city}
      responses:
        200: {description: The same view exists., headers: *version, schema: {$ref: View}}
        201: {description: It is ready., headers: *version, schema: {$ref: View}}
        202: Accepted
        307: NotLeader
        409: Conflict
    delete:
      operationId: dropView
      parameters: {name: *name}
      responses: {204: Deleted, 307: NotLeader, 404: NotFound}

  /api/v1/collections/{collection}/views/{name}/documents:
    get:
      operationId: listViewDocuments
      parameters: *read
      responses: &members
        200: {description: A page., headers: *version, schema: {$ref: DocumentPage}}
        307: NotLeader
        404: NotFound

  /api/v1/collections/{collection}/views/{name}/groups:
    get:
      operationId: listViewGroups
      parameters: *read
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
                  required: [key, count]
                  properties:
                    key: {description: The field's value.}
                    count: {$ref: Count}
              next_cursor: {$ref: Cursor}
          example: {groups: [{key: Oslo, count: 2}, {key: Rome, count: 1}], next_cursor: null}
        307: NotLeader
        404: NotFound

  /api/v1/collections/{collection}/views/{name}/groups/{key}:
    get:
      operationId: listViewGroupDocuments
      parameters:
        name: *name
        key:
          description: That string or, if there is no such group, that JSON value.
          schema: {type: string}
          example: Oslo
        json: {description: Always reads `key` as JSON., schema: {type: boolean, default: false}}
        X-ThemisDB-Min-Version: {}
      responses: *members

components:
  schemas:
    ViewDefinition:
      type: object
      properties:
        filter: {$ref: Filter}
        where: {$ref: Where}
        group_by:
          description: One field. An array in it puts a document in the group of each element.
          type: [string, array]
          items: {type: string}
          maxItems: 1

    View:
      allOf:
        - $ref: Build
        - $ref: ViewDefinition
        - properties:
            count: {$ref: Count, description: Its members once it is ready.}
