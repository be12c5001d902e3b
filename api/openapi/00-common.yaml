# The files of this folder are merged in the order of their names, and completed from the route
# table. docs/openapi.md explains their short forms.
openapi: 3.1.0
info:
  title: ThemisDB
  description: |
    Documents, search, graphs and time series, on storage that survives the loss of disks.

    - A JSON body is read as JSON whatever its `Content-Type`, and may be gzipped.
    - An unknown parameter or request key is a 400.
    - Every GET also answers HEAD.
    - `x-role` is the least role that an operation needs: `public`, `read`, `write` or `admin`.
servers:
  - url: /

parameters:
  collection: {schema: {$ref: Name}, example: users}
  limit: {description: The most items on a page., schema: {$ref: Limit}}
  cursor: {description: The `next_cursor` of the page before., schema: {type: string}}
  snapshot: {schema: {$ref: SnapshotId}}
  as_of: {schema: {$ref: AsOf}}
  include_deleted: {schema: {$ref: IncludeDeleted}}
  meta: {schema: {$ref: Meta}}
  where: {schema: {$ref: Where}, example: age >= 18}
  sort: {schema: {$ref: Sort}, explode: false, example: [-age, name]}
  fields: {schema: {$ref: Projection}, explode: false, example: [name, address.city]}
  write_concern:
    description: Overrides the policy's for this write. A weaker one needs the role `admin`.
    schema: {$ref: WriteConcern}
  wait:
    description: How many seconds to wait for the job before answering 202.
    schema: {type: number, minimum: 0, maximum: 86400, default: 30}
  dry_run:
    description: Only says what would be discarded.
    schema: {type: boolean, default: false}
  salvage:
    description: Gives what can still be read after a loss.
    schema: {type: boolean, default: false}
  If-Match:
    description: A 412 unless it is at one of these quoted versions, or for `*` unless it exists.
    schema: {type: string}
  If-None-Match:
    description: A 412, or for a read 304, if it is at one of these versions, or for `*` exists.
    schema: {type: string}
  X-ThemisDB-Min-Version:
    description: A replica holds the read until it has this version.
    schema: {$ref: Version}

components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: Not needed by a server that has no tokens, which listens only on loopback.

  headers:
    Version:
      description: The version that was read or written.
      schema: {$ref: Version}
    ETag:
      description: Its own version in quotes.
      schema: {type: string, pattern: '^"[0-9]+"$'}
    Location:
      required: true
      schema: {type: string, format: uri-reference}
    Download:
      description: Names the file to save.
      required: true
      schema: {type: string}
    Partial:
      description: Marks a salvaged export.
      schema: {type: string, const: "true"}

  responses:
    Problem:
      description: An error. Nothing was applied, unless it is `outcome_unknown` or has a count.
      headers:
        Retry-After:
          description: In seconds, with `overloaded` and `unavailable`.
          schema: {type: string}
      content:
        application/problem+json:
          schema: {$ref: Problem}
          example:
            status: 400
            code: invalid_request
            title: Bad Request
            detail: "unknown parameter 'limt'; this route takes: limit, cursor"
    NotFound:
      description: There is none. The code is `not_found`.
      content: &problem {application/problem+json: {schema: {$ref: Problem}}}
    Conflict:
      description: The code is `already_exists` or `unique_violation`.
      content: *problem
    Gone:
      description: That moment is no longer kept. The code is `gone`.
      content: *problem
    VersionMismatch:
      description: A condition on the version does not hold. The code is `version_mismatch`.
      content: *problem
    Unprocessable:
      description: The code is `schema_violation`, `invalid_value` or `unsatisfiable_policy`.
      content: *problem
    NotLeader:
      description: A replica sends writes, admin calls, exports and uses of snapshots to its leader.
      headers: &location {Location: {$ref: "#/components/headers/Location"}}
      content:
        application/problem+json:
          schema: {$ref: Problem}
          example:
            status: 307
            code: not_leader
            title: Temporary Redirect
            detail: this node is a replica; send this request to http://db1:8765
            leader_url: http://db1:8765
    Accepted:
      description: The job is still running. Follow it at `Location`.
      headers: *location
      content:
        application/json:
          schema:
            type: object
            required: [job]
            properties:
              job: {type: string, description: Its id.}
    Deleted:
      description: It is gone.
      headers: {X-ThemisDB-Version: {$ref: "#/components/headers/Version"}}

  schemas:
    Problem:
      type: object
      required: [status, code, title, detail]
      properties:
        status: {type: integer}
        code:
          type: string
          enum: [invalid_request, unauthorized, forbidden, not_found, already_exists,
                 unique_violation, gone, version_mismatch, too_large, schema_violation,
                 invalid_value, unsatisfiable_policy, overloaded, unavailable, data_lost, cancelled,
                 outcome_unknown, not_leader, disk_full, io_error, corruption, unsupported_format]
        title: {type: string}
        detail: {type: string, description: The cause and the way out. It is meant for people.}
        operation: {type: integer, description: The failing operation of a batch. The first is 0.}
        point: {type: integer, description: The failing point. The first is 0.}
        file: {type: string, description: The configuration file at fault.}
        line: {type: integer, description: The first is 1.}
        column: {type: integer, description: The first is 1.}
        cause: {type: string, description: What is wrong with the JSON at that line and column.}
        key: {type: string, description: The dotted path of the policy's key at fault.}
        pointer: {type: string, description: A JSON Pointer to what breaks the schema.}
        id: {type: string, description: The document at fault.}
        index: {type: string, description: The unique index that refuses it.}
        conflicting_id: {type: string, description: The document that has the unique value.}
        current_version: {$ref: Version}
        earliest_version: {$ref: Version}
        imported: {$ref: Count}
        matched: {$ref: Count}
        modified: {$ref: Count}
        deleted: {$ref: Count}
        job: {type: string, description: The id of the job that failed.}
        leader_url: {type: string, format: uri}

    Name: {type: string, pattern: "^[A-Za-z0-9_.-]{1,128}$"}
    Version:
      description: A decimal number that grows with each commit.
      type: string
      pattern: ^[0-9]+$
    VersionOrNull: {type: [string, "null"], pattern: "^[0-9]+$"}
    Time: {type: string, format: date-time}
    TimeOrNull: {type: [string, "null"], format: date-time}
    Duration:
      description: Such as `90m` or `1h30m`, in `ms`, `s`, `m`, `h`, `d`, `w` and `y`.
      type: string
    Retention: {type: string, description: A length of time such as `30d` or else `forever`.}
    Count: {type: integer, format: int64, minimum: 0}
    Strings: {type: array, items: {type: string}}
    Limit: {type: integer, minimum: 1, maximum: 10000, default: 100}
    Cursor: {type: [string, "null"], description: Where the next page begins. Null at the end.}
    SnapshotId: {type: string, description: Reads at this snapshot.}
    AsOf:
      description: Reads the past at this version or RFC 3339 time, inclusive. It needs history.
      type: string
    IncludeDeleted: {type: boolean, default: false, description: Shows soft-deleted documents too.}
    Meta: {type: boolean, default: false, description: Adds `_created` and `_deleted`.}
    Sort: {$ref: Strings, description: Dotted paths. A leading `-` descends. `_id` breaks ties.}
    Projection: {$ref: Strings, description: The dotted paths to keep beside `_id` and `_version`.}
    Where:
      description: A filter as text, such as `status == 'active' && role in ['a','b']`.
      type: string
    Filter:
      description: >-
        A filter in MongoDB's form, with `$eq $ne $gt $gte $lt $lte $in $nin $exists $type $regex
        $options $all $size $elemMatch $mod $not $and $or $nor`, and also `$contains`,
        `$startsWith`, `$endsWith` and `$geoWithin`. Give this or `where`.
      type: object
      additionalProperties: true
    WriteConcern:
      description: How many copies of the log are synced before the reply.
      type: string
      enum: [ALL, AVAILABLE, MAJORITY, ONE, NONE]
    Tier: {type: string, enum: [hot, warm, cold, archive]}
