"""Reads an OpenAPI description, and holds values and real replies to it."""

import json
import re
import sys
import urllib.parse
from pathlib import Path

from harness import Reply, quote

try:
    import jsonschema
except ImportError:  # the python3 on PATH is not Debian's
    sys.path.append("/usr/lib/python3/dist-packages")
    import jsonschema

Validator = jsonschema.Draft202012Validator
SPECIFICATION = Path("/usr/share/openapi-specification/schemas/v3.0/schema.json")

# The keywords in use. JSON Schema ignores any other, so a misspelt one would check nothing.
KEYWORDS = set("""$ref type format enum const default description properties required items allOf
    anyOf oneOf additionalProperties minimum maximum minLength maxLength minItems maxItems
    minProperties maxProperties pattern""".split())

# A reply that has one of these must be described with it.
API_HEADERS = ("X-ThemisDB-Version", "X-ThemisDB-Partial", "ETag", "Location", "Content-Range",
               "Content-Disposition")

FORMATS = jsonschema.FormatChecker(formats=())


@FORMATS.checks("date-time")
def is_time(value):
    return not isinstance(value, str) or re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]{8,}Z", value)


def structure_faults(document):
    """Where a document breaks OpenAPI 3.1, apart from the schemas inside it.

    Debian has the official schema only for 3.0. What that allows outside schemas, 3.1 allows too.
    """
    specification = json.loads(SPECIFICATION.read_text())
    specification["properties"]["openapi"]["pattern"] = r"^3\.1\.\d+$"
    specification["definitions"]["Schema"] = {"type": "object", "not": {"required": ["$ref"]}}
    return [f"{list(error.absolute_path)}: {error.message[:300]}"
            for error in jsonschema.Draft4Validator(specification).iter_errors(document)]


def objects_in(value):
    """Every object at any depth."""
    if isinstance(value, dict):
        yield value
    if isinstance(value, (dict, list)):
        for child in value.values() if isinstance(value, dict) else value:
            yield from objects_in(child)


def subschemas(schema):
    """A schema and all those written inside it."""
    if isinstance(schema, dict):
        yield schema
        for child in (*schema.get("properties", {}).values(), schema.get("items"),
                      schema.get("additionalProperties"), *schema.get("allOf", []),
                      *schema.get("anyOf", []), *schema.get("oneOf", [])):
            yield from subschemas(child)


def examples_of(holder):
    """Those of a media type or a parameter, by name. A lone one has the name None."""
    if "example" in holder:
        return {None: holder["example"]}
    return {name: example["value"] for name, example in holder.get("examples", {}).items()}


def request_examples(operation):
    """Each as (media type, name, value)."""
    return [(media_type, name, value)
            for media_type, media in operation.get("requestBody", {}).get("content", {}).items()
            for name, value in examples_of(media).items()]


class Description:
    def __init__(self, document):
        self.document = document
        self.operations = [(method.upper(), pattern, operation)
                           for pattern, methods in document["paths"].items()
                           for method, operation in methods.items()]

    def follow(self, item):
        """What its $ref names, or else itself."""
        if "$ref" not in item:
            return item
        target = self.document
        for key in item["$ref"].removeprefix("#/").split("/"):
            target = target[key]
        return target

    def typed_parts(self):
        """Every parameter, header and media type, with where it is."""
        components = self.document["components"]
        yield from components["headers"].items()
        bodies = list(components["responses"].items())
        for method, pattern, operation in self.operations:
            place = f"{method} {pattern}"
            yield from ((f"{place} {each['name']}", each) for each in operation["parameters"])
            bodies.append((place, operation.get("requestBody", {})))
            bodies += [(f"{place} {status}", each)
                       for status, each in operation["responses"].items()]
        for place, body in bodies:
            for name, part in {**body.get("headers", {}), **body.get("content", {})}.items():
                yield f"{place} {name}", self.follow(part)

    def faults(self, schema, value):
        """Where a value breaks a schema, or has a member that the schema does not describe."""
        return self._errors(schema, value) or list(self._undescribed([schema], value, ""))

    def _errors(self, schema, value):
        validator = Validator({**schema, "components": self.document["components"]},
                              format_checker=FORMATS)
        return [f"{list(error.absolute_path)}: {error.message[:500]}"
                for error in validator.iter_errors(value)]

    def _applying(self, schema, value):
        """The schema, and those that it brings to bear on this value."""
        if not isinstance(schema, dict):
            return
        yield schema
        choices = schema.get("anyOf", []) + schema.get("oneOf", [])
        parts = schema.get("allOf", []) + [one for one in choices if not self._errors(one, value)]
        for part in parts + ([self.follow(schema)] if "$ref" in schema else []):
            yield from self._applying(part, value)

    def _undescribed(self, schemas, value, path):
        if not isinstance(value, (dict, list)):
            return
        schemas = [part for schema in schemas for part in self._applying(schema, value)]
        if not any("type" in schema for schema in schemas):
            return  # it may be anything
        for key, child in value.items() if isinstance(value, dict) else enumerate(value):
            found = [schema.get("items") if isinstance(value, list)
                     else schema.get("properties", {}).get(key, schema.get("additionalProperties"))
                     for schema in schemas]
            if all(schema is None for schema in found):
                yield f"{path}/{key} is not described"
            else:
                yield from self._undescribed(found, child, f"{path}/{key}")

    def reply_faults(self, operation, reply):
        response = operation["responses"].get(str(reply.status))
        if response is None and reply.status < 400:
            return [f"the status {reply.status} is not described"]
        response = self.follow(response or operation["responses"]["default"])

        headers = {name: self.follow(each) for name, each in response.get("headers", {}).items()}
        faults = [f"the header {name} is not described" for name in API_HEADERS
                  if name in reply.headers and name not in headers]
        for name, header in headers.items():
            if name in reply.headers:
                faults += self.faults(header["schema"], reply.headers[name])
            elif header.get("required"):
                faults.append(f"the header {name} is missing")

        content = response.get("content", {})
        if not content and not reply.body:
            return faults
        media_type = reply.headers.get_content_type()
        media = content.get(media_type, content.get("*/*"))
        if media is None:
            return faults + [f"the media type {media_type} is not described"]
        if media_type in content and re.search("[/+]json$", media_type):
            faults += self.faults(media["schema"], reply.json)
        return faults


def parameter_text(value):
    if isinstance(value, list):
        return ",".join(value)
    return value if isinstance(value, str) else json.dumps(value)


class Tour:
    """Calls operations by their ids, and holds each request and reply to the description."""

    def __init__(self, server):
        self.server = server
        self.description = Description(server.client.get("/openapi.json").expect(200).json)
        self.routes = {route[2]["operationId"]: route for route in self.description.operations}
        self.faults = []
        self.statuses = set()  # (operation id, status)
        self.examples = set()  # (operation id, media type, name)

    def __call__(self, operation_id, status=200, body=None, example=None, headers=None, **given):
        """`example` is a name or a media type. The first is sent if there is no `body` either.

        `given` has parameters of any place, and those of the path default to their examples.
        """
        method, path, operation = self.routes[operation_id]
        headers, query = dict(headers or {}), {}
        for parameter in operation["parameters"]:
            name = parameter["name"]
            if name not in given and parameter["in"] != "path":
                continue
            value = given.pop(name, parameter.get("example"))
            self._note(operation_id, self.description.faults(parameter["schema"], value))
            if parameter["in"] == "path":
                path = path.replace(f"{{{name}}}", quote(value))
            else:
                (query if parameter["in"] == "query" else headers)[name] = parameter_text(value)
        assert not given, f"{operation_id} is not described with {list(given)}"

        if body is None and "requestBody" in operation:
            media_type, name, body = next(each for each in request_examples(operation)
                                          if example is None or example in each[:2])
            headers["Content-Type"] = media_type
            self.examples.add((operation_id, media_type, name))
        if query:
            path += "?" + urllib.parse.urlencode(query)
        reply = self._send(method, path, body, headers)
        self.statuses.add((operation_id, reply.status))
        self._note(f"{operation_id} {reply.status}",
                   self.description.reply_faults(operation, reply))
        return reply.expect(status) if status else reply

    def each_example(self, operation_id):
        """Sends them all, and gives the replies' JSON."""
        return [self(operation_id, example=name or media_type).json
                for media_type, name, _ in request_examples(self.routes[operation_id][2])]

    def _note(self, place, faults):
        self.faults += [f"{place}: {fault}" for fault in faults]

    # The harness's client would put /api/v1 before the console's paths.
    def _send(self, method, path, body, headers):
        if body is not None:
            body = (body if isinstance(body, str) else json.dumps(body)).encode()
        connection = self.server.http_connection()
        try:
            connection.request(method, path, body, headers)
            return Reply(connection.getresponse())
        finally:
            connection.close()
