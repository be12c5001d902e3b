tag:
  name: Attachments
  description: Files of any size that belong to a document.

paths:
  /api/v1/collections/{collection}/documents/{id}/attachments:
    get:
      operationId: listAttachments
      parameters: {X-ThemisDB-Min-Version: {}}
      responses:
        200:
          description: By name.
          headers:
            X-ThemisDB-Version: &version {$ref: "#/components/headers/Version"}
          schema:
            type: object
            required: [attachments, next_cursor]
            properties:
              attachments: {type: array, items: {$ref: Attachment}}
              next_cursor: {$ref: Cursor}
        307: NotLeader
        404: NotFound

  /api/v1/collections/{collection}/documents/{id}/attachments/{name}:
    get:
      operationId: getAttachment
      parameters:
        name: &name
          description: 1 to 255 bytes.
          schema: {type: string, minLength: 1, maxLength: 255}
          example: notes.txt
        Range:
          description: One range. Several get the whole file.
          schema: {type: string}
          example: bytes=0-1023
        If-Range: {description: Ignores `Range` unless this is the `ETag`., schema: {type: string}}
        If-Match: {}
        If-None-Match: {}
        X-ThemisDB-Min-Version: {}
      responses:
        200:
          description: The bytes, as a download.
          headers:
            X-ThemisDB-Version: *version
            ETag: &etag {$ref: "#/components/headers/ETag"}
            Content-Disposition: &download {$ref: "#/components/headers/Download"}
          content: &bytes {"*/*": {schema: {type: string, format: binary}}}
        206:
          description: The range.
          headers:
            X-ThemisDB-Version: *version
            ETag: *etag
            Content-Disposition: *download
            Content-Range: &range {required: true, schema: {type: string}}
          content: *bytes
        304:
          description: It has not changed.
          headers: &tagged {X-ThemisDB-Version: *version, ETag: *etag}
        307: NotLeader
        404: NotFound
        412: VersionMismatch
        416:
          description: The range is outside the attachment.
          headers: {Content-Range: *range}
          content: {application/problem+json: {schema: {$ref: Problem}}}
    put:
      operationId: putAttachment
      description: The document must exist. Readers see the old bytes until all the new are stored.
      parameters: &write {name: *name, If-Match: {}, If-None-Match: {}}
      requestBody:
        required: true
        content:
          text/plain: {schema: {type: string}, example: Seen at dusk by the old barn.}
          "*/*": {schema: {type: string, format: binary}}
      responses:
        200: {description: It is replaced., headers: *tagged, schema: {$ref: Attachment}}
        201:
          description: It is created.
          headers: *tagged
          schema: {$ref: Attachment}
          example:
            {name: notes.txt, size_bytes: 29, content_type: text/plain,
             version: "1885198612345012224"}
        307: NotLeader
        404: NotFound
        412: VersionMismatch
    delete:
      operationId: deleteAttachment
      parameters: *write
      responses: {204: Deleted, 307: NotLeader, 404: NotFound, 412: VersionMismatch}

components:
  schemas:
    Attachment:
      type: object
      required: [name, size_bytes, content_type, version]
      properties:
        name: {type: string}
        size_bytes: {$ref: Count}
        content_type:
          description: As uploaded if no browser runs it, and otherwise `application/octet-stream`.
          type: string
        version: {$ref: Version}
