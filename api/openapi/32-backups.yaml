tag:
  name: Backups
  description: Incremental backups, the archive of the log, and kept manifests and metadata.

paths:
  /api/v1/admin/backups:
    get:
      operationId: listBackups
      responses:
        200:
          description: Oldest first.
          schema:
            type: object
            required: [backups, next_cursor]
            properties:
              backups: {type: array, items: {$ref: Backup}}
              next_cursor: {$ref: Cursor}
        307: NotLeader
    post:
      operationId: createBackup
      responses:
        201:
          description: It is taken.
          headers: {Location: {$ref: "#/components/headers/Location"}}
          schema:
            allOf:
              - $ref: Backup
              - required: [copied_files, copied_bytes]
                properties: {copied_files: {$ref: Count}, copied_bytes: {$ref: Count}}
          example:
            id: "2"
            version: "1885212190812602368"
            created_at: "2026-12-21T18:51:12.418Z"
            size_bytes: 6421877
            files: 9
            restorable_until: {version: "1885212190812602368", time: "2026-12-21T18:51:12.418Z"}
            problem: null
            copied_files: 4
            copied_bytes: 13455
        202: Accepted
        307: NotLeader
        409: Conflict

  /api/v1/admin/backups/{id}:
    get:
      operationId: getBackup
      parameters: &id
        id: {description: The backup's id., schema: {type: string}, example: "1"}
      responses:
        200: {description: The backup., schema: {$ref: Backup}}
        307: NotLeader
        404: NotFound
    delete:
      operationId: deleteBackup
      parameters: *id
      responses:
        204: {description: It is gone.}
        202: Accepted
        307: NotLeader
        404: NotFound

  /api/v1/admin/backups/{id}/verify:
    post:
      operationId: verifyBackup
      description: Damage is a 503 `data_lost` that names the file.
      parameters: *id
      responses:
        200:
          description: It is whole.
          schema:
            allOf:
              - $ref: Backup
              - {required: [verified], properties: {verified: {type: boolean}}}
        202: Accepted
        307: NotLeader
        404: NotFound

  /api/v1/admin/wal-archive:
    get:
      operationId: getWalArchive
      responses:
        200: &archive {description: The archive., schema: {$ref: WalArchive}}
        307: NotLeader
    post:
      operationId: archiveWal
      responses: {200: *archive, 202: Accepted, 307: NotLeader}

  /api/v1/admin/versions:
    get:
      operationId: listKeptVersions
      parameters:
        type: {schema: &kept {type: string, enum: [MANIFEST, METADATA]}}
      responses:
        200:
          description: Newest first.
          schema:
            type: object
            required: [versions, next_cursor]
            properties:
              versions: {type: array, items: {$ref: KeptVersion}}
              next_cursor: {$ref: Cursor}
        307: NotLeader

  /api/v1/admin/versions/{id}:
    get:
      operationId: getKeptVersion
      parameters:
        id: {description: An id from the list., schema: {type: string}, example: VERSION_ID}
      responses:
        200:
          description: JSON for metadata, and RocksDB's own format for a manifest.
          content:
            application/json:
              schema:
                type: object
                required: [format, collections]
                properties:
                  format: {type: integer}
                  collections:
                    type: object
                    additionalProperties:
                      type: object
                      required: [settings, indexes, views]
                      properties:
                        settings: {$ref: Settings}
                        indexes: {type: object, additionalProperties: {$ref: IndexDefinition}}
                        views: {type: object, additionalProperties: {$ref: ViewDefinition}}
            application/octet-stream: {schema: {type: string, format: binary}}
        307: NotLeader
        404: NotFound

components:
  schemas:
    CommitOrNull:
      type: [object, "null"]
      required: [version, time]
      properties:
        version: {$ref: Version}
        time: {$ref: Time}

    Backup:
      type: object
      required: [id, version, created_at, size_bytes, files, restorable_until, problem]
      properties:
        id: {type: string}
        version: {$ref: VersionOrNull}
        created_at: {$ref: TimeOrNull}
        size_bytes: {type: [integer, "null"], format: int64}
        files: {type: [integer, "null"]}
        restorable_until: {$ref: CommitOrNull}
        problem: {type: [string, "null"], description: Why it cannot be read.}

    WalArchive:
      type: object
      required: [retention_hours, segments, size_bytes, first, last, backlog_bytes, problem]
      properties:
        retention_hours: {type: [number, "null"], description: Null keeps none and 0 is for ever.}
        segments: {$ref: Count}
        size_bytes: {$ref: Count}
        first: {$ref: CommitOrNull}
        last: {$ref: CommitOrNull}
        backlog_bytes: {$ref: Count, description: What is not yet archived.}
        problem: {type: [string, "null"]}

    KeptVersion:
      type: object
      required: [id, type, created_at, size_bytes, version, previous_version, file]
      properties:
        id: {type: string}
        type: *kept
        created_at: {$ref: Time}
        size_bytes: {$ref: Count}
        version: {$ref: VersionOrNull, description: Of metadata.}
        previous_version: {$ref: VersionOrNull}
        file: {type: [string, "null"], description: Of a manifest.}
