tag:
  name: System
  description: One node's health, metrics and settings, and its place in a cluster.

paths:
  /health:
    get:
      operationId: getHealth
      responses:
        200:
          description: The state of the storage.
          schema:
            type: object
            required: [status, tolerates]
            properties:
              status: {type: string, enum: [ok, degraded, damaged, read_only]}
              tolerates: {$ref: Tolerates}
          example: {status: ok, tolerates: 2}

  /ready:
    get:
      operationId: getReadiness
      responses:
        200:
          description: It can serve.
          schema: {type: object, required: [ready], properties: {ready: {type: boolean}}}
        503: Problem

  /metrics:
    get:
      operationId: getPrometheusMetrics
      responses:
        200:
          description: Every name begins with `themisdb_`.
          content: {text/plain: {schema: {type: string}}}

  /api/v1/openapi.json:
    get:
      operationId: getOpenApi
      responses:
        200:
          description: An OpenAPI 3.1 document.
          schema: {type: object, required: [openapi, info, paths], additionalProperties: true}

  /api/v1/admin/config:
    get:
      operationId: getConfig
      responses:
        200:
          description: The settings.
          schema:
            type: object
            properties:
              data_dirs: {$ref: Strings}
              warnings: {$ref: Strings, description: Where it asks for more than is there.}
            additionalProperties: {description: A key or section of the configuration files.}

  /api/v1/admin/config/reload:
    post:
      operationId: reloadConfig
      description: A bad configuration is a 400 with `file` and `line`, and changes nothing.
      responses:
        200:
          description: The names of the settings that differ.
          schema:
            type: object
            required: [changed, needs_restart]
            properties:
              changed: {$ref: Strings}
              needs_restart: {$ref: Strings, description: These keep their old values until then.}
          example: {changed: [log.level], needs_restart: [listen]}

  /api/v1/admin/cluster:
    get:
      operationId: getCluster
      responses:
        200:
          description: A server with no etcd is the leader of a cluster of one.
          schema:
            type: object
            required: [role, leader_url, name, id, lag_seconds, problem, nodes]
            properties:
              role: &role {type: string, enum: [leader, replica]}
              leader_url: {type: [string, "null"], description: Null while no node leads.}
              name: {type: [string, "null"], description: The cluster's.}
              id: {type: string, description: This node's.}
              lag_seconds: {type: [number, "null"], description: Of a replica.}
              problem:
                description: Why this node does not serve, or cannot list the others.
                type: [string, "null"]
              nodes:
                type: array
                items:
                  type: object
                  required: [id, url, role, version]
                  properties:
                    id: {type: string}
                    url: {type: string}
                    role: *role
                    version: {$ref: VersionOrNull, description: The one that it serves.}
