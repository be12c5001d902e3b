tag:
  name: Search and graphs
  description: Ranking by text, place and vector, and walks along edges.

paths:
  /api/v1/collections/{collection}/search:
    post:
      operationId: search
      description: Each kind needs an index. Several are fused by reciprocal rank.
      parameters: &read {X-ThemisDB-Min-Version: {}}
      requestBody:
        required: true
        schema:
          type: object
          anyOf: [{required: [text]}, {required: [near]}, {required: [vector]}]
          additionalProperties: false
          properties:
            text:
              type: object
              required: [query]
              additionalProperties: false
              properties:
                query: {type: string, description: 'Words, `"a phrase"`, `-not` and `prefix*`.'}
                match: {type: string, enum: [any, all], default: any}
                index: &index {$ref: Name, description: Needed if there are several of its kind.}
            near:
              type: object
              required: [point]
              additionalProperties: false
              properties:
                point: {$ref: Place}
                max_distance_m: &amount {type: number, minimum: 0}
                index: *index
            vector:
              type: object
              required: [value]
              additionalProperties: false
              properties:
                value:
                  oneOf:
                    - &numbers {type: array, items: {type: number}}
                    - {type: object, required: [$vector], properties: {$vector: *numbers}}
                ef: {type: integer, minimum: 1, description: More is slower and misses less.}
                exact: {type: boolean, default: false, description: Compares every vector.}
                index: *index
            filter: {$ref: Filter}
            where: {$ref: Where}
            limit: {type: integer, minimum: 1, maximum: 10000, default: 10}
            fields: {$ref: Projection}
            snapshot: {$ref: SnapshotId}
            as_of: {$ref: AsOf}
        examples:
          text: {value: {text: {query: '"barn owl" -hawk'}, fields: [name]}}
          near: {value: {near: {point: [10.74, 59.91], max_distance_m: 2000}, limit: 5}}
          vector: {value: {vector: {value: [1, 0, 0]}, where: age >= 18}}
      responses:
        200:
          description: Best first.
          headers: &version {X-ThemisDB-Version: {$ref: "#/components/headers/Version"}}
          schema:
            type: object
            required: [hits]
            properties:
              hits:
                type: array
                items:
                  type: object
                  required: [document, score]
                  properties:
                    document: {$ref: Document}
                    score: {type: number}
                    distance: {type: number, description: In metres or the vector metric.}
          example:
            hits:
              - document: {_id: alice, _version: "1885198612345012224", name: Alice}
                score: 0.0018
                distance: 557.5
        307: NotLeader
        404: NotFound

  /api/v1/collections/{collection}/traverse:
    post:
      operationId: traverse
      parameters: &edges
        collection: {description: The edges. It needs a graph index., example: roads}
        X-ThemisDB-Min-Version: {}
      requestBody:
        required: true
        schema:
          type: object
          required: [start]
          additionalProperties: false
          properties:
            start:
              oneOf:
                - $ref: GivenId
                - &ids {type: array, items: {$ref: GivenId}}
            direction: &direction {type: string, enum: [out, in, any], default: out}
            min_depth: {type: integer, minimum: 0, default: 1}
            max_depth: {type: integer, minimum: 0}
            edge_filter: {$ref: GraphFilter}
            vertex_filter: {$ref: GraphFilter}
            limit: {type: integer, minimum: 1, maximum: 1000000, default: 10000}
            index: *index
            snapshot: {$ref: SnapshotId}
            as_of: {$ref: AsOf}
        example: {start: Hamburg, max_depth: 2, edge_filter: {toll: false}}
      responses:
        200:
          description: Each vertex once, by its least depth and then by id.
          headers: *version
          schema:
            type: object
            required: [vertices, truncated]
            properties:
              vertices:
                type: array
                items:
                  type: object
                  required: [id, depth]
                  properties:
                    id: {$ref: Id}
                    depth: {$ref: Count}
              truncated: &truncated {type: boolean, description: There may be more.}
          example: {vertices: [{id: Hanover, depth: 1}, {id: Berlin, depth: 2}], truncated: false}
        307: NotLeader
        404: NotFound

  /api/v1/collections/{collection}/shortest-path:
    post:
      operationId: findShortestPath
      parameters: *edges
      requestBody:
        required: true
        schema:
          type: object
          required: [from, to]
          additionalProperties: false
          properties:
            from: {$ref: GivenId}
            to: {$ref: GivenId}
            direction: *direction
            weight: &weight {type: string, description: A field of the edges. Else each costs 1.}
            default_weight: &default {type: number, minimum: 0, description: Where it is absent.}
            edge_filter: {$ref: GraphFilter}
            vertex_filter: {$ref: GraphFilter}
            index: *index
            snapshot: {$ref: SnapshotId}
            as_of: {$ref: AsOf}
        example: {from: Berlin, to: Hamburg, direction: any, weight: km}
      responses:
        200:
          description: One of the cheapest paths.
          headers: *version
          schema: {$ref: Path}
          example: {vertices: [Berlin, Hamburg], edges: [a24], cost: 290}
        307: NotLeader
        404: NotFound
        422: Unprocessable

  /api/v1/collections/{collection}/paths:
    post:
      operationId: findPaths
      parameters: *edges
      requestBody:
        required: true
        schema:
          type: object
          required: [from]
          additionalProperties: false
          properties:
            from: {$ref: GivenId}
            to: {$ref: GivenId}
            direction: *direction
            weight: *weight
            default_weight: *default
            constraints:
              type: object
              additionalProperties: false
              properties:
                min_length: {type: integer, minimum: 0, maximum: 100000, default: 1}
                max_length: {type: integer, minimum: 0}
                min_weight: *amount
                max_weight: *amount
                required_vertices: *ids
                forbidden_vertices: *ids
                required_edges: *ids
                forbidden_edges: *ids
                unique:
                  description: What may not repeat. `none` needs `max_length`.
                  type: string
                  enum: [vertices, edges, none]
                  default: vertices
                all_edges: {$ref: GraphFilter}
                any_edge: {$ref: GraphFilter}
                no_edge: {$ref: GraphFilter}
                last_edge: {$ref: GraphFilter}
                all_vertices: {$ref: GraphFilter}
                any_vertex: {$ref: GraphFilter}
                no_vertex: {$ref: GraphFilter}
                last_vertex: {$ref: GraphFilter}
            limit: {$ref: Limit}
            max_steps:
              description: The most edges to try.
              type: integer
              format: int64
              minimum: 1
              default: 20000000
            index: *index
            snapshot: {$ref: SnapshotId}
            as_of: {$ref: AsOf}
        example:
          from: Hamburg
          to: Berlin
          weight: km
          constraints: {max_weight: 500, required_vertices: [Hanover]}
      responses:
        200:
          description: Those of the fewest edges first.
          headers: *version
          schema:
            type: object
            required: [paths, truncated]
            properties:
              paths: {type: array, items: {$ref: Path}}
              truncated: *truncated
          example:
            paths: [{vertices: [Hamburg, Hanover, Berlin], edges: [a7, a2], cost: 435}]
            truncated: false
        307: NotLeader
        404: NotFound
        422: Unprocessable

components:
  schemas:
    Place:
      description: Longitude and latitude, or a GeoJSON point.
      oneOf:
        - &position {type: array, items: {type: number}, minItems: 2}
        - type: object
          required: [type, coordinates]
          properties:
            type: {type: string, const: Point}
            coordinates: *position

    GraphFilter:
      oneOf: [{$ref: Filter}, {$ref: Where}]

    Path:
      type: object
      required: [vertices, edges, cost]
      properties:
        vertices: {$ref: Strings}
        edges: {$ref: Strings}
        cost: {type: number}
