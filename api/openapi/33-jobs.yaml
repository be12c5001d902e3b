tag:
  name: Jobs
  description: Long work, which goes on after the call that began it has answered 202.

paths:
  /api/v1/jobs:
    get:
      operationId: listJobs
      responses:
        200:
          description: Those that the token covers, oldest first.
          schema:
            type: object
            required: [jobs, next_cursor]
            properties:
              jobs: {type: array, items: {$ref: Job}}
              next_cursor: {$ref: Cursor}
        307: NotLeader

  /api/v1/jobs/{id}:
    get:
      operationId: getJob
      parameters: &id
        id: {description: The job's id., schema: {type: string}, example: job_1a2a69a445100000}
      responses:
        200:
          description: The job.
          schema: {$ref: Job}
          example:
            {id: job_1a2a69a445100000, kind: scrub, collection: null, state: running, progress: 0.4,
             started_at: "2026-12-21T18:51:12.418Z", finished_at: null, result: null, error: null}
        307: NotLeader
        404: NotFound
    delete:
      operationId: cancelJob
      parameters: *id
      responses:
        200: {description: It has ended., schema: {$ref: Job}}
        202: {description: It is still stopping., schema: {$ref: Job}}
        307: NotLeader
        404: NotFound

components:
  schemas:
    Job:
      type: object
      required: [id, kind, collection, state, progress, started_at, finished_at, result, error]
      properties:
        id: {type: string}
        kind: {type: string, description: Such as `index_build` or `scrub`.}
        collection: {type: [string, "null"]}
        state: {type: string, enum: [running, done, failed, cancelled]}
        progress: {type: number, minimum: 0, maximum: 1}
        started_at: {$ref: Time}
        finished_at: {$ref: TimeOrNull}
        result:
          description: What the call that began it would have answered.
          type: [object, "null"]
          additionalProperties: true
        error: {anyOf: [{$ref: Problem}, {type: "null"}]}
