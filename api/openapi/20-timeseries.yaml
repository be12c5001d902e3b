tag:
  name: Time series
  description: A metric holds series, each named by an entity and tags, and a series holds points.

parameters:
  metric:
    description: 1 to 255 bytes with no control characters. `write` is reserved.
    schema: {type: string, minLength: 1, maxLength: 255}
    example: cpu

paths:
  /api/v1/timeseries:
    get:
      operationId: listMetrics
      parameters: &read {X-ThemisDB-Min-Version: {}}
      responses:
        200:
          description: Those that the token covers, by name.
          headers: &version {X-ThemisDB-Version: {$ref: "#/components/headers/Version"}}
          schema:
            type: object
            required: [metrics, next_cursor]
            properties:
              metrics: {type: array, items: {$ref: Metric}}
              next_cursor: {$ref: Cursor}

  /api/v1/timeseries/{metric}:
    get:
      operationId: getMetric
      parameters: *read
      responses:
        200:
          description: The metric.
          headers: *version
          schema:
            allOf:
              - $ref: Metric
              - $ref: Extent
              - {required: [series], properties: {series: {$ref: Count}}}
          example:
            {name: cpu, retention: null, effective_retention: forever, series: 2, points: 2,
             first: 1769860800000, last: 1769860810000}
        404: NotFound
    put:
      operationId: putMetric
      requestBody:
        schema:
          type: object
          additionalProperties: false
          properties:
            retention: &retention
              description: A length of time such as `30d`, `forever`, or null for the default.
              type: [string, "null"]
        example: {retention: 30d}
      responses:
        200: {description: It is changed., headers: *version, schema: {$ref: Metric}}
        201: {description: It is created., headers: *version, schema: {$ref: Metric}}
        307: NotLeader
    delete:
      operationId: dropMetric
      responses: {204: Deleted, 307: NotLeader, 404: NotFound}

  /api/v1/timeseries/{metric}/points:
    post:
      operationId: writePoints
      description: All or nothing, in any order. The last write for a series and time wins.
      requestBody:
        required: true
        schema:
          type: object
          required: [points]
          additionalProperties: false
          properties:
            points:
              type: array
              items:
                type: object
                required: [value]
                additionalProperties: false
                properties:
                  timestamp: {$ref: Timestamp, description: The default is the server's time.}
                  value: {type: number}
                  entity: &label {type: [string, integer, "null"]}
                  tags: {type: object, additionalProperties: *label}
        example:
          points:
            - {timestamp: "2026-01-31T12:00:00Z", value: 0.5, entity: web1, tags: {zone: north}}
      responses:
        200:
          description: They are durable.
          headers: *version
          schema: {type: object, required: [written], properties: {written: {$ref: Count}}}
          example: {written: 1}
        307: NotLeader
        422: Unprocessable

  /api/v1/timeseries/write:
    post:
      operationId: writeLineProtocol
      description: A field is the metric `measurement_field`, or for `value` the measurement.
      parameters:
        precision:
          description: The unit of the times, which are cut to milliseconds.
          schema: {type: string, enum: [ns, us, ms, s, m, h], default: ns}
        db: &ignored {description: Ignored., schema: {type: string}}
        rp: *ignored
      requestBody:
        required: true
        content:
          text/plain:
            schema: {type: string}
            example: |
              cpu,entity=web2,zone=north value=0.7 1769860810000000000
      responses:
        204: {description: They are durable., headers: *version}
        307: NotLeader
        422: Unprocessable

  /api/v1/timeseries/{metric}/query:
    post:
      operationId: queryMetric
      parameters: *read
      requestBody:
        schema:
          type: object
          additionalProperties: false
          properties:
            from: {$ref: Timestamp}
            to: {$ref: Timestamp, description: Exclusive.}
            entity: &either
              description: A value, or several of which one must hold.
              type: [string, integer, array]
              items: {type: [string, integer]}
            tags: {type: object, additionalProperties: *either}
            aggregate: {type: string, enum: [min, max, avg, sum, count, first, last]}
            step: {$ref: Duration, description: Aligned to the epoch. Else one step for the range.}
            group_by: {$ref: Strings, description: Merges the series that agree in these tags.}
        examples:
          points: {value: {from: "2026-01-31T00:00:00Z", entity: web1}}
          aggregate: {value: {aggregate: avg, step: 5m, group_by: [zone]}}
      responses:
        200:
          description: The series that have a point in the range, in the order of their tags.
          headers: *version
          schema:
            type: object
            required: [series]
            properties:
              series:
                type: array
                items:
                  allOf:
                    - $ref: SeriesName
                    - required: [points]
                      properties:
                        points:
                          type: array
                          items:
                            description: Unix milliseconds and the value. Null if a sum overflows.
                            type: array
                            items: {type: [number, "null"]}
                            minItems: 2
                            maxItems: 2
          example: {series: [{entity: null, tags: {zone: north}, points: [[1769860800000, 0.6]]}]}
        404: NotFound

  /api/v1/timeseries/{metric}/series:
    get:
      operationId: listSeries
      parameters: *read
      responses:
        200:
          description: In the order of their tags.
          headers: *version
          schema:
            type: object
            required: [series, next_cursor]
            properties:
              series: {type: array, items: {allOf: [{$ref: SeriesName}, {$ref: Extent}]}}
              next_cursor: {$ref: Cursor}
        404: NotFound

  /api/v1/timeseries/{metric}/export:
    get:
      operationId: exportMetric
      parameters: *read
      responses:
        200:
          description: Every point.
          headers:
            X-ThemisDB-Version: {$ref: "#/components/headers/Version"}
            X-ThemisDB-Partial: {$ref: "#/components/headers/Partial"}
          content:
            application/x-ndjson:
              schema: {type: string, description: Each line is a body for `writePoints`.}
        404: NotFound

  /api/v1/admin/retention/apply:
    post:
      operationId: applyRetention
      responses:
        200:
          description: How many points, whole chunks and series were deleted.
          schema:
            type: object
            required: [deleted, chunks, series]
            properties:
              deleted: {$ref: Count}
              chunks: {$ref: Count}
              series: {$ref: Count}
        202: Accepted
        307: NotLeader

  /api/v1/admin/collections/~timeseries/accept-loss:
    post:
      operationId: acceptTimeSeriesLoss
      responses:
        200:
          description: Nothing is discarded unless they are damaged. Definitions stay.
          schema:
            type: object
            required: [damaged, discarded, metrics]
            properties:
              damaged: {type: boolean}
              discarded: {type: boolean}
              metrics: {$ref: Strings}
        307: NotLeader

components:
  schemas:
    Timestamp: {type: [string, integer], description: RFC 3339 or Unix milliseconds.}

    Metric:
      type: object
      required: [name, retention, effective_retention]
      properties:
        name: {type: string}
        retention: *retention
        effective_retention: {$ref: Retention}

    SeriesName:
      type: object
      required: [entity, tags]
      properties:
        entity: {type: [string, "null"]}
        tags: {type: object, additionalProperties: {type: string}}

    Extent:
      type: object
      required: [points, first, last]
      properties:
        points: {$ref: Count}
        first: &time {type: [integer, "null"], format: int64, description: Unix milliseconds.}
        last: *time
