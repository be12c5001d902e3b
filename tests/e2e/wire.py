"""HTTP by hand, for requests that a well-behaved client would never send."""

import http.client

from harness import Reply


def head(method, path, *headers):
    lines = [f"{method} /api/v1{path} HTTP/1.1", "Host: localhost", *headers, "", ""]
    return "\r\n".join(lines).encode()


def read_reply(connection):
    response = http.client.HTTPResponse(connection)
    response.begin()
    return Reply(response)


def read_to_end(connection):
    return b"".join(iter(lambda: connection.recv(1 << 16), b""))


def exchange(server, data):
    with server.connect() as connection:
        connection.sendall(data)
        return read_reply(connection)
