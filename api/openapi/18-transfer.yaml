tag:
  name: Import and export
  description: Files of any size, streamed in and out.

paths:
  /api/v1/collections/{collection}/import:
    post:
      operationId: importDocuments
      description: It is many commits. An error that stops it has `line` and `imported`.
      parameters:
        format:
          description: Detected if absent.
          schema: {type: string, enum: [ndjson, json, csv, tsv]}
        encoding:
          description: Any name that ICU knows. Detected if absent.
          schema: &text {type: string}
          example: windows-1252
        id_field: {description: The field or column that gives `_id`., schema: *text}
        on_conflict:
          description: When an id is taken.
          schema: {type: string, enum: [error, skip, replace], default: error}
        on_error:
          description: At a bad record.
          schema: {type: string, enum: [stop, skip], default: stop}
        delimiter:
          description: "CSV: one character, or `comma`, `semicolon`, `tab`, `pipe` or `space`."
          schema: *text
        quote: {description: "CSV: the quote character, or `none`.", schema: *text}
        header_line:
          description: "CSV: the line that has the column names."
          schema: {type: integer, minimum: 1}
        columns:
          description: "CSV: the column names of a file with no header."
          schema: {$ref: Strings}
          explode: false
        types:
          description: >-
            CSV: `string`, `integer`, `number`, `boolean`, `json` or `auto`, by column or for all.
          schema: *text
          example: zip:string,age:integer
        "null": {description: "CSV: the text that means no value.", schema: *text}
        decimal:
          description: "CSV: the decimal mark. Detected if absent."
          schema: {type: string, enum: [point, comma]}
      requestBody:
        required: true
        content:
          application/x-ndjson:
            schema: *text
            example: |
              {"_id":"carol","age":27,"city":"Oslo"}
              {"_id":"dan","age":17,"city":"Oslo"}
          application/json:
            schema: {type: array, items: {$ref: NewDocument}}
            example: [{_id: erin, age: 52, city: Lima}]
          text/csv:
            schema: *text
            example: |
              _id,age,zip
              frank,38,02134
          text/tab-separated-values: {schema: *text}
      responses:
        200:
          description: What was imported.
          headers:
            X-ThemisDB-Version: &version {$ref: "#/components/headers/Version"}
          schema:
            type: object
            required: [imported, skipped, errors, warnings]
            properties:
              imported: {$ref: Count}
              skipped: {$ref: Count}
              errors:
                description: The first 100.
                type: array
                items:
                  type: object
                  required: [line, detail]
                  properties:
                    line: {type: integer}
                    detail: {type: string}
              warnings: {$ref: Strings, description: Each guess and the parameter to overrule it.}
          example: {imported: 2, skipped: 0, errors: [], warnings: []}
        307: NotLeader
        409: Conflict
        422: Unprocessable

  /api/v1/collections/{collection}/export:
    get:
      operationId: exportDocuments
      description: If it fails midway the connection is reset, so a cut export never looks complete.
      parameters:
        format: {schema: {type: string, enum: [ndjson, csv], default: ndjson}}
      responses:
        200:
          description: In the order of ids.
          headers:
            X-ThemisDB-Version: *version
            X-ThemisDB-Partial: {$ref: "#/components/headers/Partial"}
            Content-Disposition: {$ref: "#/components/headers/Download"}
          content:
            application/x-ndjson:
              schema: {type: string, description: Each line is a `Document`.}
              example: |
                {"_id":"carol","_version":"1885198612345012224","age":27,"city":"Oslo"}
            text/csv:
              schema: {type: string, description: A column for `_id` and each top-level field.}
        307: NotLeader
        404: NotFound
