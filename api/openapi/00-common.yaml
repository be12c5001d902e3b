# The files of this folder are merged in the order of their names, and completed from the route
# table. docs/openapi.md explains their short forms.
openapi: 3.1.0
info:
  title: ThemisDB
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
parameters: {}
