"""A client for the changefeed's server-sent events."""

import json
import urllib.parse


class EventStream:
    """Gives the changes of one stream. `last_id` is what a browser would resume from."""

    def __init__(self, server, path, last_id=None, token=None, **parameters):
        headers = {"Accept": "text/event-stream"}
        if last_id:
            headers["Last-Event-ID"] = last_id
        if token:
            headers["Authorization"] = f"Bearer {token}"
        self.last_id = last_id
        self.connection = server.http_connection()
        self.connection.request("GET", f"/api/v1{path}?{urllib.parse.urlencode(parameters)}",
                                headers=headers)
        self.response = self.connection.getresponse()

    def __iter__(self):
        return self

    def __next__(self):
        fields = {}
        while (line := self.response.readline()).endswith(b"\n"):
            if line != b"\n":
                name, _, value = line[:-1].decode().partition(": ")
                fields[name] = value
                continue
            self.last_id = fields.get("id", self.last_id)
            if "data" in fields:
                return json.loads(fields["data"])
            fields = {}
        raise StopIteration

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.response.close()
        self.connection.close()
