tag:
  name: Console
  description: The web console's files, which need no token.

paths:
  /console:
    get:
      operationId: getConsole
      responses:
        200:
          description: The page.
          content:
            text/html: &text {schema: {type: string}}

  /console/{file}:
    get:
      operationId: getConsoleFile
      parameters:
        file: {schema: {type: string}, example: app.js}
      responses:
        200:
          description: The file.
          content: {text/javascript: *text, text/css: *text, image/svg+xml: *text}
        307: &redirect
          description: The page is at `/console`.
          headers: {Location: {$ref: "#/components/headers/Location"}}
          content: {text/plain: *text}
        404: NotFound

  /console/:
    get:
      operationId: getConsoleFolder
      responses: {307: *redirect}

  /:
    get:
      operationId: getRoot
      responses: {307: *redirect}
